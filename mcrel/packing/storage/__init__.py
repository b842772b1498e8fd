"""Storage and demand response are packed as arrays here."""
