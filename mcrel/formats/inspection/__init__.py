"""`mcrel inspect` tells how a file is read, and gives the lines of a case file that would use it."""
