# @package _global_
# The friction in a thin wall layer, against the share of the particles that are seeded in it.
defaults:
  - override /flow: hiemenz
  - override /method: coupled
noise_model: gaussian
sweep: flow.wall_share=0.003,0.01,0.03,0.1,0.3 noise=0.005,0.02 seed=range(2)
