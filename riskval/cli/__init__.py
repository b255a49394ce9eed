"""The command line: thin commands over `riskval.workflow`, which each imports only when it runs."""

from riskval.cli.commands import main

__all__ = ["main"]
