"""Linear algebra: dense and multifrontal Cholesky, the KKT solve, conjugate gradients, and their threads."""
