"""A fitted flow, and what follows from it."""
