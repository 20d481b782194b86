# @package _global_
flow:
  _target_: rbfp.flows.ConvectionRolls
  stratification: -0.5
particles: 2000
