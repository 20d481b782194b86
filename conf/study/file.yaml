# @package _global_
# A file with a true pressure: --config study=file 'set=flow.path=FILE flow.density=1 flow.viscosity=0.01'
defaults:
  - override /flow: file
  - override /method: coupled
sweep: noise=0,0.05
