"""From the finished points to the error grid, its figures and the report."""
