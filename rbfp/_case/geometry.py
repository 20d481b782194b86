"""A case's walls, openings, masks and taps, made to suit a set of particles."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from rbfp._basis.neighbours import sampling_reach
from rbfp._case.model import Case, Shape
from rbfp._case.surfaces import Surface, sample_shape
from rbfp._errors import InputError
from rbfp._io.units import parse_unit
from rbfp._problem.boundaries import Boundary, Opening, Taps, Wall
from rbfp._statistics import sample_rows
from rbfp._types import Floats, Mask

# A wall takes part where it is within this many of the sampling's reaches of a particle.
_NEAR_DATA = 4.0


class Geometry:
    """`walls` hold the parts near the particles, and `wall_shares` the share of each wall's area that this is."""

    def __init__(self, case: Case, particles: Floats) -> None:
        self._dimension = particles.shape[1]
        self._scale = metres_per_unit(case)
        self._tree = KDTree(np.unique(particles[sample_rows(len(particles), 200_000)], axis=0))
        self._reach = float(np.median(sampling_reach(self._tree, self._tree.data[sample_rows(self._tree.n, 500)])))
        self._solids: list[tuple[Surface, bool]] = []
        self.walls: list[Wall] = []
        self.wall_shares: list[float] = []
        self.boundaries: list[Boundary] = []
        self.axis = (
            None
            if case.symmetry_axis is None
            else np.multiply(case.symmetry_axis, 1.0 if case.symmetry_axis_in_metres else self._scale)
        )

        for index, mask in enumerate(case.masks):
            if self._surface(f"masks.{index}", mask).inside is None:
                raise InputError(
                    f"masks.{index} is not a closed shape. Use a polygon, circle, box, sphere or closed STL."
                )
        for index, shape in enumerate(case.walls):
            name = f"walls.{index}"
            points, elements, share = self._near_data(name, self._surface(name, shape), shape)
            velocity = 0.0 if shape.velocity is None else self._vector(f"{name}.velocity", shape.velocity)
            self.walls.append(Wall(points, elements, velocity, np.linalg.norm(elements, axis=1)))
            self.wall_shares.append(share)
        self.boundaries += self.walls
        for index, opening in enumerate(case.openings):
            name = f"openings.{index}"
            self.boundaries.append(Opening(*self._near_data(name, self._surface(name, opening), opening)[:2]))
        for index, tap in enumerate(case.taps):
            self.boundaries.append(Taps(self.place(f"taps.{index}.point", tap.point), tap.pressure))

    def solid(self, points: Floats) -> Mask:
        """Which points (n, d) lie in a body or a mask. Those on its surface do not."""
        result, margin = np.zeros(len(points), dtype=bool), 1e-3 * self._reach
        for surface, fluid_outside in self._solids:
            if surface.inside is not None:
                result |= surface.inside(points, margin) if fluid_outside else ~surface.inside(points, -margin)
        return result

    def place(self, name: str, point: list[float]) -> Floats:
        """A point of the case file, in metres. It must be where the data can tell the pressure."""
        result = self._scale * self._vector(name, point)
        if not self._is_near(result[None])[0]:
            raise InputError(f"{name} is {self._tree.query(result)[0]:.3g} m from the nearest vector. {self._advice()}")
        return result

    def _vector(self, name: str, values: list[float]) -> Floats:
        if len(values) != self._dimension:
            raise InputError(f"{name} has {len(values)} components, but the data are {self._dimension}D.")
        return np.array(values)

    def _surface(self, name: str, shape: Shape) -> Surface:
        try:
            surface = sample_shape(shape, self._scale, self._reach / 2, self._dimension)
        except InputError as error:
            raise InputError(f"{name} cannot be used: {error}.") from None
        self._solids.append((surface, shape.fluid == "outside"))
        return surface

    def _near_data(self, name: str, surface: Surface, shape: Shape) -> tuple[Floats, Floats, float]:
        """The points near the particles, their elements out of the fluid, and their share of the area."""
        areas = np.linalg.norm(surface.elements, axis=1)
        near = self._is_near(surface.points) & (areas > 0)
        if not near.any():
            raise InputError(f"{name} is nowhere near the vectors. {self._advice()}")
        surface = replace(surface, points=surface.points[near], elements=surface.elements[near])
        outward = shape.fluid == "inside"
        if surface.inside is None:  # The fluid is on the side that has the particles.
            towards = self._tree.data[self._tree.query(surface.points, k=8)[1]].mean(axis=1) - surface.points
            outward = np.sum(towards * surface.elements) < 0
        return surface.points, surface.elements * (1 if outward else -1), float(areas[near].sum() / areas.sum())

    def _is_near(self, points: Floats) -> Mask:
        distance, nearest = self._tree.query(points)
        reach = sampling_reach(self._tree, self._tree.data[nearest])
        return distance <= np.minimum(_NEAR_DATA * reach, 0.4 * (self._tree.maxes - self._tree.mins).max())

    def _advice(self) -> str:
        span = ", ".join(
            f"{low:.3g} to {high:.3g}" for low, high in zip(self._tree.mins, self._tree.maxes, strict=True)
        )
        return f"They span {span} m: check geometry_unit and the direction of y."


def metres_per_unit(case: Case) -> float:
    try:
        unit = parse_unit(case.geometry_unit)
    except InputError as error:
        raise InputError(f"geometry_unit: {error}. Use m, mm or px.") from None
    if unit.length + unit.pixel != 1 or unit.time or unit.frame or (unit.pixel and case.pixel_size is None):
        raise InputError("geometry_unit must be a length such as mm, or px together with pixel_size.")
    return unit.factor * (case.pixel_size or 1.0) ** unit.pixel
