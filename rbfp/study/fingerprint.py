"""Snakefiles that the first release laid out import this name from here."""

from rbfp.io.digest import code_digest

__all__ = ["code_digest"]
