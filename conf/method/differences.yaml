# @package _global_
# The finite-difference script that one would use instead.
method: differences
differences:
  smoothing: 0.5
