# @package _global_
# Section 4.3 of Sperotto et al. (2022), at full size.
defaults:
  - override /flow: sphere
sweep: noise=0,0.05
# From a search on 5000 particles. It has 1500 boundary points, where the paper and the noisy case have 6990.
tuned:
  - where: {noise: 0}
    set:
      flow.wall_points: 500
      flow.outer_points: 1000
      epsilon: 0.819
      min_radius: null
      max_radius: 0.445
      alpha: 1.83
      ridge: 1.25e-15
      pressure_ridge: 2.9e-15
      edge_weight: 1.02
figures:
  fields_clean: {kind: fields, at: {noise: 0}}
  divergence: {}
  divergence_clean: {kind: divergence, at: {noise: 0}}
  wall: {}
  wall_clean: {kind: wall, at: {noise: 0}}
  profiles: {lines: [[[0.5, 0, 0], [1, 0, 0]], [[0, 0, -0.5], [0, 0, -1]]]}
