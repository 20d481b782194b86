# @package _global_
# The finite-difference baseline that one would use instead. A setting left at null is chosen from the data.
method: differences
differences:
  smoothing: null
  spline_smoothing: null
