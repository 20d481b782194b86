# @package _global_
flow:
  _target_: rbfp.flows.Cylinder
  viscosity: 0.02
  edge_points: 150
  fluent_file: null  # The path of FluentSol.mat, to use it as the truth.
particles: 18755
poisson:
  n_k: [6, 10, 20]
  epsilon: 0.87
  min_radius: 0.029
  max_radius: 0.55
  ridge: 2e-15
  pressure_ridge: 1e-13
  edge_weight: 0.1
