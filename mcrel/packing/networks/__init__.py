"""Each network model packs its fixed data here, and states its properties in the registry."""
