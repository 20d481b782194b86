# Later entries override earlier ones. `rbfp config study=NAME` prints the result, with every key.
defaults:
  - schema
  - _self_
  - method: poisson
  - flow: vortex
  - study: null
