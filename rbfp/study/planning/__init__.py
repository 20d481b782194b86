"""From the configuration to batches of work on disk."""
