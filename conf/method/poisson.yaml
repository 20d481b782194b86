# @package _global_
# The paper's method. A flow's file may override these settings.
method: poisson
poisson:
  n_k: [6, 10]
  epsilon: 0.88
  alpha: 1.0
