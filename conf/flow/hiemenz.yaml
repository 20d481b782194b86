# @package _global_
flow:
  _target_: rbfp.flows.Hiemenz
  angle: 20.0
particles: 6000
