# @package _global_
flow:
  _target_: workflow.flows.taylor_couette.TaylorCouette
  viscosity: 0.01
particles: 3000
