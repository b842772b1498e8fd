"""The reader of folders in the layout of RTS-GMLC."""
