"""The command line: arguments in, words and an exit status out."""

from relaylab.cli.commands import main

__all__ = ["main"]
