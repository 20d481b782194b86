# @package _global_
flow:
  _target_: rbfp.flows.Plate
  dimensions: 2  # 3 makes it a disc.
particles: 3000
