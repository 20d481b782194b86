# @package _global_
flow:
  _target_: rbfp.flows.SurgingSphere
  viscosity: 0.01
  cells: 96
particles: 4000
model: frames
frame_interval: 0.08
frames: 5
