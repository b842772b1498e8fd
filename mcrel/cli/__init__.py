"""The command line parses the arguments, runs a study and prints its result."""

from mcrel.cli.app import main

__all__ = ["main"]
