"""The `lastmile` command: flags in, one library call, files out."""

from lastmile.cli.app import main

__all__ = ["main"]
