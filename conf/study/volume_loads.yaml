# @package _global_
defaults:
  - override /flow: surging_sphere
  - override /method: coupled
question: How many particles does the load on a body in a volume need?
target: 0.05
noise: 0.015
noise_model: gaussian
sweep: particles=500,1400,4000 method=coupled,differences
