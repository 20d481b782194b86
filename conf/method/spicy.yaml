# @package _global_
# The package of the paper's authors: pip install spicy-vki==1.1.2. Its basis is that which the flow sets for poisson.
method: spicy
spicy:
  _target_: workflow.methods.spicy.solve
  _memory_mb_: 3000
  _seconds_: 20
  n_k: ${poisson.n_k}
  epsilon: ${poisson.epsilon}
  min_radius: ${poisson.min_radius}
  max_radius: ${poisson.max_radius}
  alpha: ${poisson.alpha}
  condition: 1e12
