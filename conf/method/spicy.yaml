# @package _global_
# The package of the paper's authors: pip install spicy-vki==1.1.2. These are the settings of their tutorial.
# The study peers has those that a search found for each of its flows.
method: spicy
spicy:
  _target_: workflow.methods.spicy.solve
  _memory_mb_: 3000
  _seconds_: 20
  n_k: ${poisson.n_k}
  epsilon: 0.88
  min_radius: 0.1
  max_radius: 1.2
  alpha: 1.0
  condition: 1e8
  pressure_condition: null
