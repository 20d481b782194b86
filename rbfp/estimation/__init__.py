"""What a run needs of its machine: memory, processes, digests of code, and the user's own modules."""
