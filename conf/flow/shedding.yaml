# @package _global_
flow:
  _target_: rbfp.flows.Shedding
  viscosity: 0.01
  cells: 56
particles: 3000
model: frames
frame_interval: 0.1
frames: 9
