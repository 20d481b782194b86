# @package _global_
flow:
  _target_: rbfp.flows.Vortex
  circulation: 10.0
  core_radius: 0.1
  edge_points: 50
particles: 5242
poisson:
  ridge: 1e-10  # Heavy noise does better with 2e-8.
