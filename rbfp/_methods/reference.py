"""From a method's solution to a pressure with its gravity and its level."""

from rbfp._methods.diagnostics import Diagnostics
from rbfp._methods.field import Field
from rbfp._methods.problem import Problem, Solution

ZERO_MEAN = "zero mean over the particles"


def make_field(problem: Problem, solution: Solution) -> Field:
    """Add the hydrostatic pressure and, without taps, remove the mean over the particles."""
    flow = solution.flow.plus_linear(0.0, problem.momentum.hydrostatic_gradient)
    taps = len(problem.conditions.taps)
    if not taps:
        flow = flow.plus_linear(-float(flow.jet(problem.points)[0][:, -1].mean()))
    diagnostics = Diagnostics(
        method=solution.method,
        settings=solution.settings,
        particles=len(problem.points),
        basis_size=flow.basis_size,
        patches=len(flow.expansions),
        noise=solution.noise,
        held_out_misfit=solution.held_out_misfit,
        divergence=solution.divergence,
        momentum_residual=solution.momentum_residual,
        outliers=solution.outliers,
        converged=solution.converged,
        pressure_reference=f"{taps} tap{'s' * (taps > 1)}" if taps else ZERO_MEAN,
        warnings=tuple(solution.warnings),
    )
    return Field(flow, problem.momentum.density, problem.momentum.viscosity, diagnostics)
