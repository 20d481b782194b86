# @package _global_
defaults:
  - override /flow: flapping
question: How well do a few noisy frames give the force on a flapping foil?
flow:
  cells: 28  # A quick truth; 56 is the verified one.
particles: 1500
frames: 5
frame_interval: 0.15
noise: 0.02
noise_model: gaussian
sweep: method=coupled,differences
figures:
  wall: {at: {method: coupled}}
