# @package _global_
flow:
  _target_: rbfp.flows.Turbulence
  dimensions: 2
  cells: 192
  viscosity: 0.003
particles: 4000
model: acceleration
frame_interval: 0.02
