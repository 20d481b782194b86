"""Curves and meshes: their repair and their checks, and from traces to a smooth motion."""
