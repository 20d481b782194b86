# @package _global_
question: How do rbfp's methods compare with SPICY, the package of the paper's authors, in error and in time?
note: >-
  This cylinder has a quarter of the paper's particles. That is too few for the paper's method, in either program, so
  its two versions are best compared on the vortex.
particles: 4500
noise: 0.05
sweep: method=spicy,poisson,coupled,differences flow=vortex,cylinder seed=range(3)
