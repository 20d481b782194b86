# @package _global_
# The basis against the seeding, at a fraction of the paper's size.
defaults:
  - override /flow: cylinder
flow:
  edge_points: 60
noise: 0.05
poisson:
  min_radius: 0.04
  ridge: 1e-14
sweep: particles=3000,5000 n_k=[6,10,20],[10,10,10] epsilon=0.8,0.87
