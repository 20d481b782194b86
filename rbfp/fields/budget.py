"""What a field keeps of its momentum balance, beside its velocity and its pressure."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from rbfp.arrays import Floats, Packed
from rbfp.bases.packing import pack, prefixed, unpack
from rbfp.bases.smooth import Smooth
from rbfp.numerics.statistics import sample_rows
from rbfp.physics.gas import FreeStream, IdealGas

_PREFIX, _RATE = "budget_", "rate_"
_AXES = {
    "is_steady": (),
    "gravity": ("axis",),
    "stress": ("particle", "axis", "second_axis"),
    "forcing": ("particle", "axis"),
    "displaced": ("wall_point", "axis"),
}


@dataclass(frozen=True, eq=False)
class MomentumBudget:
    """gravity: (d,), m/s². At the field's n particles: any Reynolds `stress` (n, d, d), m²/s², and any other force on
    unit mass, `forcing` (n, d), m/s².

    displaced: (m, d), m⁴/s². Over a closed wall, it adds up to the rate of the momentum of the fluid that the body
    displaces, over the density. rate: ∂u/∂t, m/s², where the pressure is only the integral of the forces.
    """

    is_steady: bool
    gravity: Floats
    stress: Floats | None = None
    forcing: Floats | None = None
    displaced: Floats | None = None
    free_stream: FreeStream | None = None
    rate: Smooth | None = None

    def packed(self) -> Packed:
        arrays = {name: (axes, values) for name, axes in _AXES.items() if (values := getattr(self, name)) is not None}
        arrays |= {"gas": (("gas_property",), np.array(astuple(self.free_stream.gas)))} if self.free_stream else {}
        arrays |= prefixed(_RATE, pack(self.rate)) if self.rate else {}
        return {_PREFIX + name: array for name, array in arrays.items()}

    @classmethod
    def unpacked(cls, arrays: Mapping[str, Any], density: float) -> "MomentumBudget | None":
        """None if the arrays hold none."""
        stored = {name.removeprefix(_PREFIX): values for name, values in arrays.items() if name.startswith(_PREFIX)}
        if not stored:
            return None
        free_stream = FreeStream(IdealGas(*stored.pop("gas").tolist()), density) if "gas" in stored else None
        rate = {name.removeprefix(_RATE): stored.pop(name) for name in list(stored) if name.startswith(_RATE)}
        return cls(
            bool(stored.pop("is_steady")), **stored, free_stream=free_stream, rate=unpack(rate) if rate else None
        )


def free_stream_pressure(flow: Smooth, free_stream: FreeStream, particles: Floats) -> float:
    """The static pressure of the free stream, Pa, at the level that the flow's pressure has."""
    values = flow.derivatives(particles[sample_rows(len(particles), 3000)])[0]
    return free_stream.level(values[:, :-1], values[:, -1])
