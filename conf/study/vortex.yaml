# @package _global_
# Both methods on the same bases, against noise.
defaults:
  - override /flow: vortex
particles: 3145
sweep: method=poisson,coupled noise=0.05,0.3 n_k=[6,10],[12,5] epsilon=0.8,0.88 seed=range(2)
