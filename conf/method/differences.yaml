# @package _global_
# The finite-difference script that one would use instead.
method: differences
differences:
  smoothing: 1.0
