"""The `relibayes` command."""

from relibayes.workflow.cli.command import main

__all__ = ["main"]
