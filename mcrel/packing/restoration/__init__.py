"""A network with switches as arrays: its supply tree, its sectors, and the ratings that can limit a transfer."""
