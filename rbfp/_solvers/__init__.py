"""From a problem to its velocity and pressure. Each solver has a folder."""
