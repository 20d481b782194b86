"""Smooth functions and their derivatives: Gaussians, splines on a lattice or on nested cells, and waves."""
