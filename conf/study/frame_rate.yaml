# @package _global_
defaults:
  - override /flow: turbulence
  - override /method: coupled
question: Which frame rate, and how many frames, does turbulence need at each seeding?
particles: 3000
noise: 0.02
noise_model: gaussian
sweep: model=frames,tracks frame_interval=0.003,0.006,0.012,0.025,0.05,0.1 frames=3,5,11 position_noise=0.0003,0.001,0.003
figures:
  fields: {at: {frame_interval: 0.025, position_noise: 0.001}}
  by_frames: {kind: curves, x: frame_interval, by: frames, panels: model}
  by_position_noise: {kind: curves, x: frame_interval, by: position_noise, panels: model}
