# @package _global_
defaults:
  - override /flow: turbulence
  - override /method: coupled
question: How many tracks does the pressure of turbulence need, and how much noise can they have?
target: 0.02
noise_model: gaussian
holdout: 0.2  # Errors are measured between the particles.
flow:
  size: 6.283
sweep: method=coupled,differences particles=2500,5000,10000 noise=0.01,0.03,0.1
figures:
  fields: {at: {noise: 0.01}}
  vorticity: {at: {method: coupled, noise: 0.01}}
  spectra: {at: {method: coupled, particles: 5000, noise: 0.01}}
