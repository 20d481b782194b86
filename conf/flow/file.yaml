# @package _global_
# Any file of positions, velocity and, if it has one, pressure. All its points are used unless particles is set.
flow:
  _target_: rbfp.flows.File
  path: ???
  density: ???
  viscosity: ???
