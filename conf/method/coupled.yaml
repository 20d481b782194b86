# @package _global_
# Velocity and pressure fitted together. A setting left at null is chosen from the data.
method: coupled
coupled:
  solver: auto
  n_k: null
  epsilon: null
  momentum_weight: null
  alpha: null
  ridge: null
