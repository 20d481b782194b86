"""The `rbfp` command."""
