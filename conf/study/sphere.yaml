# @package _global_
defaults:
  - override /flow: sphere
question: How do the methods compare in three dimensions, and does the paper's depend on its divergence penalty?
flow:
  wall_points: 200
  outer_points: 400
particles: 3000
noise: 0.05
poisson:
  min_radius: null
swept_method: poisson
sweep: method=poisson,coupled,differences alpha=0.1,1,10
