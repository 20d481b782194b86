# @package _global_
# Section 4.1 of Sperotto et al. (2022): 20 seeding densities against 20 noise levels.
defaults:
  - override /flow: vortex
poisson:
  ridge: 1e-8
sweep: ppp=range(0.003,0.00501,0.000105263157895) noise=range(0,0.301,0.0157894736842105)
figures:
  fields: {at: {ppp: 0.004, noise: 0.15}}
  pressure_gradient: {at: {ppp: 0.004, noise: 0.25}}
