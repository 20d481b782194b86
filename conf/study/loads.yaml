# @package _global_
defaults:
  - override /flow: shedding
  - override /method: coupled
question: Which seeding, gap at the wall, frame rate and noise does the load on a body need?
target: 0.05
noise_model: gaussian
sweep: particles=500,1400,4000 gap=0,0.2 frame_interval=0.1,0.3 noise=0.01,0.05
figures:
  fields: {at: {particles: 4000, gap: 0.2, frame_interval: 0.1, noise: 0.01}}
  gap: {kind: curves, x: particles, by: gap, panels: noise}
  frame_rate: {kind: curves, x: particles, by: frame_interval, panels: noise}
