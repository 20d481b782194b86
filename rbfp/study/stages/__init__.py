"""What each rule of a study computes: `sample`, `cluster`, `velocity`, `pressure` and `evaluate`.

A stage reads the records of its parents, calls the numerical subpackages, and returns records of its own.
"""
