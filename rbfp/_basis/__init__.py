"""Gaussian bases: where they sit, their derivatives, and sums of them."""
