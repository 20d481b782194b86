# @package _global_
# One frame of the convected vortex, by Taylor's hypothesis.
defaults:
  - convected_vortex
  - _self_
model: taylor
