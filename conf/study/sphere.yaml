# @package _global_
# The paper's method against the divergence penalty, beside the default one, at a fraction of the paper's size.
defaults:
  - override /flow: sphere
flow:
  wall_points: 200
  outer_points: 400
particles: 3000
noise: 0.05
poisson:
  min_radius: null
swept_method: poisson
sweep: method=poisson,coupled alpha=0.1,1,10
