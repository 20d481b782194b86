# @package _global_
question: How do rbfp's methods compare with SPICY, the package of the paper's authors, in error and in time?
noise: 0.05
sweep: method=spicy,poisson,coupled,differences flow=vortex,small_cylinder seed=range(3)
