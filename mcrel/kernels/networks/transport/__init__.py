"""The transport model treats the network as a maximum flow within its ratings."""
