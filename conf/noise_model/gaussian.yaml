# @package _global_
# Normal noise, whose standard deviation is the key noise times the rms speed.
noise_model: gaussian
gaussian:
  _target_: rbfp.sampling.noise.gaussian
  _keeps_points_: true
