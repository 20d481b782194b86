# @package _global_
# How many pressure taps the sphere needs, which the paper leaves open.
defaults:
  - override /flow: sphere
flow:
  wall_points: 300
  outer_points: 600
particles: 6000
poisson:
  min_radius: null
sweep: flow.taps=1,2,6,12,24 noise=0,0.05
