"""One reader for each family of formats. Each returns a `Table`, and knows nothing of units or roles."""
