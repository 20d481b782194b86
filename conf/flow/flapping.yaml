# @package _global_
flow:
  _target_: rbfp.flows.Flapping
  viscosity: 0.005
  cells: 56
particles: 3000
model: frames
frame_interval: 0.05
frames: 9
