# @package _global_
# Both methods against the divergence penalty, at a fraction of the paper's size.
defaults:
  - override /flow: sphere
flow:
  wall_points: 200
  outer_points: 400
particles: 3000
noise: 0.05
poisson:
  min_radius: null
sweep: method=poisson,coupled alpha=1,10
