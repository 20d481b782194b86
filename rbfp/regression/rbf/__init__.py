"""Adaptive radial basis functions: velocity and pressure from one fit to the vectors and the equations.

The unknowns are the weights w of the velocity components and the pressure, on one basis of Gaussians
exp(−c² ‖x − xₖ‖²) and linear polynomials. They minimise

    Σₙ Wₙ ‖u(xₙ) − ûₙ‖²  +  α Σₘ (h ∇·u)²  +  λ Σₘ ‖∇p − f(u)‖² / (ρU/h + μ/h²)²  +  walls  +  taps  +  γ Σₖ (wₖ/hₖ)²

over the vectors n and the collocation points m. W is the inverse of a vector's relative noise variance, times its
robust weight. f is the momentum source, h the local spacing of the centres and U the rms speed.

Each adaptive cycle estimates the noise from the residuals, adds finer Gaussians where those exceed it, linearises the
convection about the last solution, and chooses λ, α and γ by generalised cross-validation [1]. The normal equations
are dense, and are solved by Cholesky. Gauss–Newton steps on the best basis end the fit. Large clouds are fitted in
patches, which a partition of unity joins [2].

Start at `fitting.fit`. `tuning` has the cycles, and `system` the normal equations.

References
----------
[1] P. Craven and G. Wahba, Smoothing noisy data with spline functions, Numer. Math. 31 (1979).
[2] I. Babuška and J. M. Melenk, The partition of unity method, Int. J. Numer. Methods Eng. 40 (1997).
"""
