"""Hierarchical B-splines: velocity and pressure over a time window, with the equations imposed down to the walls.

The unknowns are the coefficients of u and p on tensor products of quartic hierarchical B-splines [1] in space and
Legendre polynomials or harmonics in time. Where walls move, the splines live in the coordinates of an arbitrary
Lagrangian–Eulerian (ALE) map that holds them at rest [2]. The coefficients minimise

    Σₙ Wₙ ‖u(xₙ) − ûₙ‖²  +  β Σₘ ωₘ (2 ‖∇p − f(u)‖² / F² + 10 (h ∇·u)²)  +  20 β Σ_w ‖u − u_w‖²
        +  taps  +  accelerations  +  Σ_c λ_c Σᵢ ‖h⁴ ∂⁴u/∂xᵢ⁴‖²

over the vectors n, the collocation points m in the fluid and w on the walls, and the cells c. W is the inverse of a
vector's relative noise variance, and ω a robust weight. f is the momentum source with ∂u/∂t, h the width of the cell,
and F = ρ(U/h + 1/T) + μ/h² the source that an error of 1 m/s causes. The last term is a smoothness penalty, as in
P-splines [3]. The penalty weights β and λ minimise Stein's unbiased estimate of the prediction risk [4].

Each Gauss–Newton step is one sparse least-squares problem. A single plane is solved by multifrontal Cholesky, and a
series or a volume by conjugate gradients, with such factors as the preconditioner. Between the steps, cells are halved
where the residuals exceed the noise, the weights are updated, and misplaced walls are moved.

Across a plate, the splines that it cuts in two have a coefficient for each side (`enrichment`).

Start at `solver.solve`. `fitting` has the order of the steps, `step` one of them, and `objective` the terms.

References
----------
[1] A.-V. Vuong, C. Giannelli, B. Jüttler and B. Simeon, A hierarchical approach to adaptive local refinement in
    isogeometric analysis, Comput. Methods Appl. Mech. Eng. 200 (2011).
[2] C. W. Hirt, A. A. Amsden and J. L. Cook, An arbitrary Lagrangian–Eulerian computing method for all flow speeds,
    J. Comput. Phys. 14 (1974).
[3] P. H. C. Eilers and B. D. Marx, Flexible smoothing with B-splines and penalties, Stat. Sci. 11 (1996).
[4] C. M. Stein, Estimation of the mean of a multivariate normal distribution, Ann. Stat. 9 (1981).
"""
