"""What a job computes for a point of a sweep."""
