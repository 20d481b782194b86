# @package _global_
# The paper's noise: u (1 + q w), with w uniform in [−1, 1] for each component. The key noise is q.
noise_model: uniform
uniform:
  _target_: rbfp.sampling.noise.uniform
  _keeps_points_: true
