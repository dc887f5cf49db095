"""The ``pylops-rom`` command: argument parsing and messages, over the public API."""

from pylops_rom.cli.app import main

__all__ = ["main"]
