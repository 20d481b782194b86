"""Walls, openings and taps, and the curves, meshes and motions that describe them.

Start at `boundaries`, which has what a user declares. `conditions` lists that as arrays for the solvers, and
`outlines` tells the fluid from the solid. `curves`, `meshes`, `blobs` and `tracing` repair measured shapes.
"""
