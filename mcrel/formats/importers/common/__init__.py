"""This package holds what all readers share: the draft of a case, the audit of columns, and checked access to cells."""
