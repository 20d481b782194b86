# @package _global_
defaults:
  - override /flow: vortex
question: How much noise can each method bear, and does the paper's depend on its basis?
target: 0.01
particles: 3145
swept_method: poisson
sweep: method=poisson,coupled,differences noise=0.03,0.1,0.2,0.3 n_k=[6,10],[9,7],[12,5] epsilon=0.75,0.82,0.88 seed=range(2)
figures:
  fields: {at: {n_k: [6, 10]}}
