"""What each axis of a velocity array means, and how other arrays line up with it."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from rbfp.arrays import Floats
from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.groups import Variable
from rbfp.io.readers.labels import key_of, role_of
from rbfp.io.readers.table import Column

_NAMED = {"w": "x", "h": "y", "d": "z", "nx": "x", "ny": "y", "nz": "z", "ix": "x", "iy": "y", "iz": "z"}


class ArrayLayout:
    """The axes of `leader`, without those of length 1. `known` holds the variables that have a role."""

    def __init__(
        self, leader: Variable, known: Mapping[str, Variable], variables: Mapping[str, Variable], options: ReadOptions
    ) -> None:
        self._leader, self._known, self._options = leader, known, options
        self._small = {key_of(name): item.values.ravel() for name, item in variables.items() if item.values.size <= 3}
        self.shape, self._dimensions = _squeezed(leader)
        self._order = options.axes or leader.attributes.get("axes")
        if options.axes and len(options.axes) != len(self.shape):
            raise InputError(f"--axes must have a letter for each axis of its velocity, whose shape is {self.shape}.")

    def fits(self, variable: Variable) -> bool:
        return bool(self._placements(variable))

    def spread(self, values: Floats, variable: Variable, role: str | None) -> tuple[Floats, str | None]:
        """The values of a variable that fits, one for each vector, and what leaves them in doubt."""
        placements, fault = self._placements(variable, role), None
        if len(placements) > 1:
            example = "tyx"[-len(self.shape) :] if "z" not in self._known else "tzyx"[-len(self.shape) :]
            fault = (
                f"{role or 'an array'} could run along either of two equal sides of the grid {self.shape}. "
                f"Give their order, as in --axes {example} or --axes {example[::-1]}."
            )
        return self._along(np.squeeze(values), placements[0]), fault

    def implied(self, notes: list[str]) -> list[Column]:
        """Positions from a spacing or an extent, if the file has none, and a count of the frames."""
        columns = [] if "x" in self._known or "x" in (self._options.columns or {}) else self._positions(notes)
        placed = [
            self.spread(self._known[r].values, self._known[r], r)
            for r in ("x", "y", "z")
            if r in self._known and self.fits(self._known[r])
        ]
        positions = [values for values, _ in placed] + [column.values for column in columns]
        if len(positions) < 2 or any(fault for _, fault in placed):
            return columns
        changes = [
            sum(np.nansum(np.abs(np.diff(part.reshape(self.shape), axis=axis))) for part in positions)
            for axis in range(len(self.shape))
        ]
        in_time = [axis for axis, change in enumerate(changes) if not change]
        if "t" in (self._order or ""):
            in_time = [str(self._order).index("t")]
        elif not in_time and len(self.shape) > len(positions):
            in_time = [int(np.argmin(changes))]
        if len(in_time) > 1:
            raise InputError(f"its velocity of shape {self.shape} has two axes beyond its positions. Save one run.")
        stated = self._known.get("frame")
        if in_time and not (stated and stated.values.size > 1 and self.fits(stated)):
            columns.append(
                Column("frame", None, self._along(np.arange(self.shape[in_time[0]], dtype=float), (*in_time,)))
            )
        return columns

    def _along(self, values: Floats, axes: tuple[int, ...]) -> Floats:
        widened = values.transpose(np.argsort(axes)).reshape([n if i in axes else 1 for i, n in enumerate(self.shape)])
        return np.broadcast_to(widened, self.shape).ravel()

    def _placements(self, variable: Variable, role: str | None = None) -> list[tuple[int, ...]]:
        """The sets of the leader's axes that the variable's own could be."""
        shape, dimensions = _squeezed(variable)
        if dimensions is not None and self._dimensions is not None and set(dimensions) <= set(self._dimensions):
            return [tuple(map(self._dimensions.index, dimensions))]
        found = [
            positions
            for positions in combinations(range(len(self.shape)), len(shape))
            if shape == tuple(self.shape[a] for a in positions)
        ]
        found = [
            positions for positions in found if len(positions) < 2 or positions[-1] - positions[0] == len(positions) - 1
        ]
        letter = "t" if role == "frame" else role
        if self._order and len(found) > 1:
            order = self._order
            found = [
                o for o in found if (order[o[0]] == letter if len(o) == 1 else "t" not in [order[a] for a in o])
            ] or found
        return found

    def _positions(self, notes: list[str]) -> list[Column]:
        attributes = self._leader.attributes
        steps = self._steps()
        if steps is None and "coord_max" not in attributes:
            raise InputError(
                "it has no positions. Name them with --columns x=NAME,y=NAME, or pass the grid's --spacing."
            )
        order, columns = self._grid_order(len(steps) if steps is not None else 0, notes), []
        for index, name in enumerate("xyz"):
            if name in order:
                count = self.shape[order.index(name)]
                if steps is None:
                    line = np.linspace(attributes["coord_min"][index], attributes["coord_max"][index], count)
                else:
                    line = steps[min(index, len(steps) - 1)] * np.arange(count)
                unit = attributes.get("coord_units") if steps is None else None
                columns.append(Column(name, unit, self._along(line, (order.index(name),))))
        return columns

    def _steps(self) -> Floats | None:
        if self._options.spacing is not None:
            return np.ravel(self._options.spacing).astype(float)
        small = {
            key_of(k): np.ravel(v) for k, v in self._leader.attributes.items() if not isinstance(v, str)
        } | self._small
        steps = [small[name] for name in ("dx", "dy", "dz") if name in small] or [small.get("spacing", np.empty(0))]
        return np.concatenate(steps).astype(float) if len(steps[0]) else None

    def _grid_order(self, steps: int, notes: list[str]) -> str:
        if self._order:
            return str(self._order)
        named = [_NAMED.get(name.lower()) or role_of(name) or "?" for name in self._dimensions or "?"]
        if len(set(named)) == len(named) and set(named) <= {"x", "y", "z", "frame"}:
            return "".join("t" if name == "frame" else name for name in named)
        if len(self.shape) != 2 and not len(self.shape) == steps == 3:
            raise InputError(
                f"its velocity has shape {self.shape}. Say what the axes are, as in --axes tyx or --axes zyx."
            )
        order = "zyx"[-len(self.shape) :]
        notes.append(f"It has no positions, and its axes are taken as {', '.join(order)} (see --axes).")
        return order


def _squeezed(variable: Variable) -> tuple[tuple[int, ...], tuple[str, ...] | None]:
    shape, names = variable.values.shape, variable.dimensions
    kept = [axis for axis, count in enumerate(shape) if count != 1]
    return tuple(shape[axis] for axis in kept), None if names is None else tuple(names[axis] for axis in kept)
