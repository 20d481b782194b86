# @package _global_
defaults:
  - override /flow: convected_vortex
  - override /method: coupled
question: Which frame interval suits a passing vortex? Short ones amplify the noise, and long ones miss the motion.
noise: 0.05
use_boundaries: false
sweep: frame_interval=0.0004,0.0025,0.01,0.04 seed=range(2)
