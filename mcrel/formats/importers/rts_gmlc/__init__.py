"""This package holds the reader of folders in the layout of RTS-GMLC."""
