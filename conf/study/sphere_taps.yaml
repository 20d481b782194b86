# @package _global_
defaults:
  - override /flow: sphere
question: How many pressure taps does the sphere need?
flow:
  wall_points: 300
  outer_points: 600
particles: 6000
poisson:
  min_radius: null
sweep: flow.taps=1,2,6,12,24 noise=0,0.05
