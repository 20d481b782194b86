# @package _global_
# Particle images of a planar flow, correlated as in PIV.
noise_model: camera
camera:
  _target_: rbfp.sampling.camera.piv.measure
