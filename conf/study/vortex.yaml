# @package _global_
# Both methods against noise, and the paper's against its basis.
defaults:
  - override /flow: vortex
particles: 3145
swept_method: poisson
sweep: method=poisson,coupled noise=0.03,0.1,0.2,0.3 n_k=[6,10],[9,7],[12,5] epsilon=0.75,0.82,0.88 seed=range(2)
