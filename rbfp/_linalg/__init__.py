"""Dense linear algebra by tiles: Gram matrices, Cholesky and the KKT solve."""
