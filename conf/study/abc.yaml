# @package _global_
defaults:
  - override /flow: abc
  - override /method: coupled
question: How does the error of a three-dimensional flow fall with the seeding, without any boundary information?
noise: 0.05
sweep: particles=1000,2000,4000
