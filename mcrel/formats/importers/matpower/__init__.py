"""The reader of MATPOWER cases."""
