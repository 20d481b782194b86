# @package _global_
# The divergence penalty, at a fraction of the paper's size.
defaults:
  - override /flow: sphere
flow:
  wall_points: 200
  outer_points: 400
particles: 4000
poisson:
  min_radius: null
sweep: alpha=0.1,6.25 noise=0,0.05
