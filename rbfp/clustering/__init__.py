"""Step 2 of a study: where the radial basis functions go.

Start at `multilevel.cluster`, the paper's multi-level k-means. The adaptive RBF solver takes its centres from
`hierarchy`, adds some by `refinement`, flattens them along walls by `stretching`, and divides large clouds into
`patches`.
"""
