# @package _global_
flow:
  _target_: rbfp.flows.ConvectedVortex
  stream: 4.0
particles: 5000
model: frames
frame_interval: 0.0025  # The vortex moves a tenth of its core radius.
poisson:
  ridge: 1e-10
