# @package _global_
defaults:
  - override /flow: rolls
question: How well does a measured buoyancy give the pressure in convection, as the noise of both grows?
sweep: method=coupled,differences particles=500,2000 noise=0.02,0.1
