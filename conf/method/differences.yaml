# @package _global_
# The finite-difference baseline that one would use instead.
method: differences
differences:
  smoothing: 0.5
