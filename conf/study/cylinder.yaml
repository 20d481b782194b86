# @package _global_
defaults:
  - override /flow: cylinder
question: How much seeding does each method need round a cylinder in a steady flow?
target: 0.01
noise: 0.05
sweep: method=poisson,coupled,differences particles=4000,8000,12000
