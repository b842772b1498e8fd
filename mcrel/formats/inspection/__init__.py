"""`mcrel inspect`: how a file of series or a table is read, and the lines of a case file that would use it."""
