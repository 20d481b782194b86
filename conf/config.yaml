# Later entries override earlier ones. docs/configuration.md lists every key.
defaults:
  - schema
  - _self_
  - method: poisson
  - flow: vortex
  - study: null

seed: 0
noise: 0.0
noise_model: uniform
