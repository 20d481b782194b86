# @package _global_
# Short intervals amplify the noise in ∂u/∂t, and long ones miss the motion.
defaults:
  - override /flow: convected_vortex
  - override /method: coupled
noise: 0.05
use_boundaries: false
sweep: frame_interval=0.0004,0.0025,0.01,0.04 seed=range(2)
