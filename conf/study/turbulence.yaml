# @package _global_
# Tracks in 2D turbulence, against seeding and noise. Errors are measured between the particles.
defaults:
  - override /flow: turbulence
  - override /method: coupled
noise_model: gaussian
holdout: 0.2
sweep: particles=625,1250,2500,5000 noise=0.01,0.03,0.1
figures:
  fields: {at: {noise: 0.01}}
  spectra: {at: {particles: 1250, noise: 0.03}}
