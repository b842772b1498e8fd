"""The screening of a DC network: ways to show that a step loses no load, or only load that is cut off."""
