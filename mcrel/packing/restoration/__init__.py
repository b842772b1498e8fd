"""A network with switches is packed here, with its supply tree, its sectors and the ratings that limit transfers."""
