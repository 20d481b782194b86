"""The `rbfp` command. Start at `main`, which parses the arguments and calls `commands`."""
