# @package _global_
defaults:
  - override /flow: turbulence
  - override /method: coupled
question: Which frame rate, and how many frames, does turbulence need at each seeding?
noise: 0.02
noise_model: gaussian
sweep: model=frames,tracks particles=750,3000 frame_interval=0.006,0.025,0.1 frames=3,11 position_noise=0.0003,0.003
figures:
  by_seeding: {kind: curves, x: particles, by: frames, panels: model}
  by_frames: {kind: curves, x: frame_interval, by: frames, panels: model}
  by_position_noise: {kind: curves, x: frame_interval, by: position_noise, panels: model}
  fields: {at: {frame_interval: 0.025, position_noise: 0.0003}}
