# @package _global_
flow:
  _target_: rbfp.flows.WanderingVortex
  wander: 0.05
particles: 3000
model: rans
