# @package _global_
defaults:
  - override /method: coupled
question: Which interrogation window, and how many particles per pixel, does the pressure need?
target: 0.05
noise_model: camera
pixels: 262144  # 512²
sweep: flow=vortex,shedding ppp=0.004,0.012,0.04 window=12,24,48
camera:
  overlap: 0.5
figures:
  windows: {kind: curves, x: window, by: ppp, panels: flow}
  fields: {at: {window: 24}}
