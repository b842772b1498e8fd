"""Arguments in, a result printed."""

from mcrel.cli.app import main

__all__ = ["main"]
