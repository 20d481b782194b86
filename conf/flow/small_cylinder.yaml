# @package _global_
# The cylinder with about the fewest particles at which the paper's method works.
defaults:
  - cylinder
  - _self_
particles: 8000
