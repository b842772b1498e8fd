"""The screening of a DC network shows that a step loses no load, or only load that is cut off."""
