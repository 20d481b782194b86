"""Smooth functions and their derivatives: Gaussian RBFs, Fourier modes and B-splines.

Start at `smooth`, the interface that every fitted field has. `gaussians` and `expansion` hold the RBFs, `fourier` and
`splines` the modes and the grid that carries them, and `cell_tree` and `hierarchical` the hierarchical B-splines.
"""
