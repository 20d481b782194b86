# @package _global_
defaults:
  - override /method: coupled
question: Do the error bars hold, for every flow and model, from too few particles to plenty?
noise_model: gaussian
sweep: >-
  flow=vortex,convected_vortex,frozen_vortex,wandering_vortex,taylor_couette,abc,hiemenz,turbulence,turbulent_tracks,cylinder,flapping
  particles=200,800,3200 noise=0.003,0.02,0.1 use_boundaries=true,false
