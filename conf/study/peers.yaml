# @package _global_
question: How do rbfp's methods compare with SPICY, the package of the paper's authors, in error and in time?
noise: 0.05
note: The settings of every method but coupled were searched with the truth of seed 0, which is therefore left out.
sweep: method=spicy,poisson,coupled,differences flow=vortex,small_cylinder seed=range(1,6)
tuned:
  - where: {method: spicy, flow: vortex}
    set: {epsilon: 0.874, min_radius: 0.0836, condition: 7.6e8, pressure_condition: 1e12}
  # The search found a condition of 2.2e13, with which most seeds fail to factorise.
  - where: {method: spicy, flow: small_cylinder}
    set: {epsilon: 0.909, min_radius: 0.027, max_radius: 0.55, condition: 2e12, pressure_condition: 9.6e10}
  - where: {method: poisson, flow: vortex}
    set: {epsilon: 0.752, min_radius: 0.105, ridge: 2.2e-12, pressure_ridge: 8.4e-14}
  - where: {method: poisson, flow: small_cylinder}
    set: {epsilon: 0.838, min_radius: 0.0241, edge_weight: 0.246, pressure_ridge: 4.3e-13}
  - where: {method: differences, flow: vortex}
    set: {spline_smoothing: 3100}
  - where: {method: differences, flow: small_cylinder}
    set: {spline_smoothing: 5.2}
