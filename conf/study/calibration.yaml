# @package _global_
# Whether the error bars hold: every flow in its own model, from too few particles to plenty.
defaults:
  - override /method: coupled
noise_model: gaussian
sweep: >-
  flow=vortex,convected_vortex,taylor_couette,abc,hiemenz,turbulence,cylinder
  particles=200,400,800,1600,3200 noise=0.003,0.02,0.1 use_boundaries=true,false
