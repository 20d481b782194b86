# @package _global_
# A measured file has no true pressure, so settings are judged by the velocity at held-out vectors:
# --config study=measured 'set=flow.path=FILE flow.density=998 flow.viscosity=1e-3'
defaults:
  - override /flow: file
  - override /method: coupled
holdout: 0.2
sweep: momentum_weight=0.01,1,100 seed=range(2)
