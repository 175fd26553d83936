"""The command line: arguments in, exit code out."""

from .entry import main

__all__ = ["main"]
