# @package _global_
defaults:
  - override /flow: hiemenz
  - override /method: coupled
question: How many of the particles must lie in a thin wall layer to give its friction?
noise_model: gaussian
sweep: flow.wall_share=0.003,0.01,0.03,0.1,0.3 noise=0.005,0.02 seed=range(2)
