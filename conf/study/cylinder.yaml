# @package _global_
defaults:
  - override /flow: cylinder
question: How much seeding does each method need round a cylinder in a steady flow?
note: >-
  The sweep starts where the paper's method, poisson, begins to work. It gives each few particles one basis function.
  With fewer particles these cannot follow the source term round the cylinder, and what they miss tilts the pressure
  along the whole channel.
target: 0.01
noise: 0.05
sweep: method=poisson,coupled,differences particles=8000,10000,12000
