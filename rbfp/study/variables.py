"""The variables of an error grid."""

from typing import NamedTuple

from rbfp.study.job import STAGES


class Variable(NamedTuple):
    """Its short `label`, its `meaning` and its `units`. A `relative` one is shown in per cent."""

    label: str
    meaning: str
    units: str = "1"
    relative: bool = True


MEASURES = {
    "velocity_error": Variable("velocity error", "velocity error E_U"),
    "pressure_error": Variable("pressure error", "pressure error E_P; with the means removed where there are no taps"),
    "pressure_error_mean_removed": Variable(
        "pressure error without the means", "pressure error with the means removed"
    ),
    "predicted_error": Variable(
        "predicted error", "the pressure error that the uncertainty predicts, relative to the same norm"
    ),
    "coverage": Variable("coverage", "fraction of the points whose pressure is within two standard deviations"),
    "friction_error": Variable("friction error", "error of the wall shear stress, for flows that know theirs"),
    "wall_pressure_error": Variable(
        "wall pressure error",
        "pressure error on the first wall, with the means removed, for flows that know their force",
    ),
    "force_error": Variable("force error", "error of the total force on that wall"),
    "divergence": Variable("divergence", "rms divergence over rms velocity gradient"),
    "momentum_residual": Variable("momentum residual", "rms momentum residual over rms force"),
    "basis_size": Variable("basis size", "number of basis functions", relative=False),
    "held_out_misfit": Variable(
        "held-out misfit", "cross-validated rms misfit of a velocity component; coupled method only", "m s-1", False
    ),
}
TIMES = {
    f"time_{stage}": Variable(
        f"{stage} time", f"time in the {stage} stage; a shared factorisation is divided among its points", "s", False
    )
    for stage in STAGES
} | {
    "time_camera": Variable("camera time", "time in the sample stage, where the virtual camera runs in it", "s", False)
}
NOTES = {"failure": "why the point has no result", "warning": "why the result is in doubt"}
