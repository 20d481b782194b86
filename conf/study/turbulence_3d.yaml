# @package _global_
# The same in three dimensions.
defaults:
  - turbulence
  - _self_
flow:
  dimensions: 3
  cells: 64
  size: 3.141592653589793
  viscosity: 0.015
sweep: particles=1250,2500,5000,10000,20000 noise=0.01,0.03,0.1
figures:
  spectra: {at: {particles: 5000, noise: 0.03}}
