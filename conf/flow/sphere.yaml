# @package _global_
flow:
  _target_: rbfp.flows.Sphere
  wall_points: 2111
  outer_points: 4879
  taps: 6
particles: 18300
poisson:
  n_k: [6, 10, 20]
  epsilon: 0.78
  min_radius: 0.1
  max_radius: 0.65
  alpha: 6.25  # The paper's 25, for a domain of side 2.
  ridge: 1e-15
  pressure_ridge: 1e-13
  edge_weight: 0.1
