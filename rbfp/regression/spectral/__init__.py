"""A Gaussian process with a learnt spectrum, on a lattice and without a matrix: for detail that fills the field."""
