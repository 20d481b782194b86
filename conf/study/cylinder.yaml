# @package _global_
# Both methods against the seeding, on which the paper's depends far more.
defaults:
  - override /flow: cylinder
noise: 0.05
sweep: method=poisson,coupled particles=4000,8000,12000
