# @package _global_
# Section 4.3 of Sperotto et al. (2022), at full size. Both noise levels share one factorisation.
defaults:
  - override /flow: sphere
sweep: noise=0,0.05
figures:
  fields_clean: {kind: fields, at: {noise: 0}}
  divergence: {}
  divergence_clean: {kind: divergence, at: {noise: 0}}
  wall: {}
  wall_clean: {kind: wall, at: {noise: 0}}
  profiles: {lines: [[[0.5, 0, 0], [1, 0, 0]], [[0, 0, -0.5], [0, 0, -1]]]}
