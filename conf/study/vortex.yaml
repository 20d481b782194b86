# @package _global_
# Noise against the ridge, which is what smooths it.
defaults:
  - override /flow: vortex
particles: 3145
sweep: noise=0,0.1,0.2,0.3 ridge=1e-12,1e-10,1e-8 seed=range(3)
