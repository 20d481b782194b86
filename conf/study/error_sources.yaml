# @package _global_
defaults:
  - override /flow: sphere
  - override /method: coupled
question: Which error of the measurement matters most for the load on a body?
note: >-
  The ranking holds for these ranges and this flow. Each range runs from no error to that of a careless experiment. The
  sphere has a radius of 0.5 m in a stream of 1 m/s, so a lag of 0.05 s is a Stokes number of 0.05.
flow:
  wall_points: 200
  outer_points: 100
  taps: 0
particles: 1500
noise_model: gaussian
rank_by: force_error
samples: 32
sweep: >-
  noise=interval(0.005,0.03) depth_noise=interval(1,4) noise_correlation=interval(0,0.2)
  particle_lag=interval(0,0.05) calibration_error=interval(0,0.02) wall_offset=interval(0,0.02)
