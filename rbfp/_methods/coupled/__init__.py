"""Velocity and pressure fitted together, with every setting chosen from the data."""
