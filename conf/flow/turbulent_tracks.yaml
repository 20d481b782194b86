# @package _global_
# A series of bare positions in turbulence.
defaults:
  - turbulence
  - _self_
model: tracks
frames: 7
position_noise: 0.001
