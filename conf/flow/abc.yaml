# @package _global_
flow:
  _target_: rbfp.flows.ABC
  wavenumber: 1.0
particles: 4000
