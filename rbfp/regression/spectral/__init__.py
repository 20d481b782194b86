"""A spectral Gaussian process, for detail that fills the field, as in turbulence.

The velocity is a stationary Gaussian process [1] with a solenoidal and a potential part. The unknowns z are its
Fourier amplitudes, each divided by the root of its prior variance. They minimise

    ‖u − û‖²_C  +  ‖νΔu − ∇p/ρ − â‖²_A  +  Σₘ ωₘ (Δp/ρ + ∂ⱼuᵢ ∂ᵢuⱼ)²  +  ‖z‖²

where C and A are the noise covariances of the vectors û and the accelerations â. Without accelerations only the first
and the last term remain, and `rbfp.pressure.integration` integrates the momentum source afterwards.

The spectrum and the noise maximise a composite likelihood over small groups of neighbours. Cubic B-splines on a regular
lattice carry the modes to the particles, so preconditioned conjugate gradients need no matrix. The Poisson term takes a
few Gauss–Newton steps.

Start at `solver.fit`. `learning` has the likelihood, and `objective` the terms. `smoother` and `space_time` use time.

References
----------
[1] C. E. Rasmussen and C. K. I. Williams, Gaussian Processes for Machine Learning, MIT Press (2006).
"""
