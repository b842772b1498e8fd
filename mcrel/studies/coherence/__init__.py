"""Non-coherence (Xie and Ji): circuits without which the system is at least as reliable."""
