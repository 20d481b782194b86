"""From a problem to its velocity and pressure. Each basis has a folder, and what they share stands beside those."""
