# @package _global_
# A three-dimensional flow without any boundary information.
defaults:
  - override /flow: abc
  - override /method: coupled
noise: 0.05
sweep: particles=1000,2000,4000
