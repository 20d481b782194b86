# @package _global_
# Section 4.2 of Sperotto et al. (2022). For the paper's own data add set=flow.fluent_file=PATH.
defaults:
  - override /flow: cylinder
sweep: particles=6000,9000,12000,15000,18755 n_k=[4,10,20],[6,10,20],[10,10,20] noise=0,0.1
# From a search on the paper's data, at its full seeding.
tuned:
  - where: {particles: 18755}
    set: {epsilon: 0.904, min_radius: 0.0179, edge_weight: 0.116, pressure_ridge: 9.5e-14}
figures:
  seeding: {kind: curves, x: particles, by: n_k, panels: noise}
  fields: {at: &shown {n_k: [6, 10, 20]}}
  basis: {at: *shown}
  wall: {at: *shown}
  radial_profiles:
    kind: profiles
    at: *shown
    lines: [[[0.15, 0.2], [0.05, 0.2]], [[0.2, 0.25], [0.2, 0.35]], [[0.25, 0.2], [0.35, 0.2]]]
  vertical_profiles:
    kind: profiles
    at: *shown
    lines: [[[0.25, 0], [0.25, 0.41]], [[0.5, 0], [0.5, 0.41]], [[0.75, 0], [0.75, 0.41]]]
