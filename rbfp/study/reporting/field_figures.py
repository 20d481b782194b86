"""Figures of single sweep points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from rbfp.arrays import Floats
from rbfp.bases.gaussians import shape_for
from rbfp.bases.hierarchical import HierarchicalSplines
from rbfp.bases.partition_of_unity import PartitionOfUnity
from rbfp.bases.splines import Splines
from rbfp.evaluation.spectra import box_spectrum
from rbfp.fields.field import Field
from rbfp.fields.plotting import (
    colour_range,
    draw_map,
    map_size,
    middle_slab,
    new_figure,
    plain_log_ticks,
    triangulate,
)
from rbfp.flows import Flow, Truth
from rbfp.geometry.boundaries import Boundary, Wall
from rbfp.measurement.problem import Problem

_DRAWN_NODES = 25_000
_TRUTH = {"color": "tab:blue", "linestyle": "-.", "label": "truth"}
_RESULT = {"color": "black", "label": "result"}
_MOMENTUM = {"color": "tab:red", "linestyle": "--", "label": "momentum equation"}


@dataclass(frozen=True)
class ShownPoint:
    """One finished point of a sweep."""

    method: str
    field: Field
    problem: Problem
    boundaries: Sequence[Boundary]
    truth: Truth
    flow: Flow

    def pressure(self, points: Floats) -> Floats:
        """The result, at the truth's level if no taps set one."""
        if len(self.problem.conditions.taps) or self.truth.pressure is None:
            return self.field.pressure(points)
        return self.field.pressure(points) + np.mean(self.truth.pressure - self.field.pressure(self.truth.points))

    def dense_truth(self) -> Truth:
        """At more points than were measured, if the flow is known everywhere: eddies lie between the particles."""
        if type(self.flow).velocity is Flow.velocity or self.field.dimension == 3:
            return self.truth
        low, high = self.truth.points.min(axis=0), self.truth.points.max(axis=0)
        counts = np.ceil((high - low) * np.sqrt(_DRAWN_NODES / np.prod(high - low))).astype(int)
        nodes = low + (high - low) * np.indices(counts).reshape(2, -1).T / (counts - 1)
        nodes = nodes[self.flow.contains(nodes)]
        return Truth(nodes, self.flow.velocity(nodes), self.flow.pressure(nodes))

    def momentum_gradient(self, points: Floats) -> Floats:
        velocity = [term[:, :-1] for term in self.field._flow.derivatives(points, 2)]
        return self.problem.momentum.pressure_gradient(points, velocity)

    def true_slope(self, points: Floats, directions: Floats) -> Floats:
        """A one-sided difference of the true pressure, taken against `directions`."""
        step = 1e-5 * np.ptp(self.truth.points, axis=0).max()
        return (
            self.flow.pressure(points - step * directions) - self.flow.pressure(points - 2 * step * directions)
        ) / step


def fields(cases: Sequence[ShownPoint]) -> Figure:
    """Truth, result and error: of the speed and the pressure for one case, and of the pressure for several."""
    rows, truth = [], cases[0].dense_truth()
    for case in cases:
        shown, axes = middle_slab(truth.points)
        points, exact = truth.points[shown], truth.velocity[shown]
        method, velocity = case.method, case.field.velocity(points)
        mesh, speeds = (
            triangulate(points[:, axes]),
            np.linalg.norm([exact, velocity, velocity - exact], axis=2),
        )
        if (len(cases) == 1 or truth.pressure is None) and np.isfinite(velocity).any():
            rows.append((mesh, method, "speed", "m/s", speeds))
        if truth.pressure is not None:
            exact, pressure = truth.pressure[shown], case.pressure(points)
            rows.append((mesh, method, "pressure", "Pa", np.array([exact, pressure, pressure - exact])))
    if not rows:
        return message("The truth has no pressure, and the result no velocity.")
    figure, panels = new_figure(len(rows), 3, map_size(points[:, axes]))
    for row, (mesh, method, quantity, unit, values) in zip(panels, rows, strict=True):
        style = colour_range(values[0], quantity == "pressure")
        # The methods share one scale, so that their errors can be compared by eye.
        limit = np.nanpercentile([np.abs(shown[2]) for _, _, kind, _, shown in rows if kind == quantity], 99.5)
        error_style = {"cmap": "PuOr_r", "vmin": -limit} if quantity == "pressure" else {"cmap": "magma", "vmin": 0}
        draw_map(row[0], mesh, values[0], f"true {quantity} [{unit}]", axes, **style)
        draw_map(row[1], mesh, values[1], f"{method}: {quantity} [{unit}]", axes, **style)
        draw_map(row[2], mesh, values[2], f"{method}: error [{unit}]", axes, vmax=limit, **error_style)
    return figure


def vorticity(cases: Sequence[ShownPoint]) -> Figure:
    """About the normal of the plane that is drawn. It shows the small eddies, which the pressure smooths over."""
    case, truth = cases[0], cases[0].dense_truth()
    shown, axes = middle_slab(truth.points)
    points, step = truth.points[shown], 1e-4 * np.ptp(truth.points, axis=0).max()

    def curl(velocity: Callable[[Floats], Floats]) -> Floats:
        along, across = (
            velocity(points + shift) - velocity(points - shift) for shift in step * np.eye(len(points.T))[axes]
        )
        return (along[:, axes[1]] - across[:, axes[0]]) / (2 * step)

    exact, found, mesh = curl(case.flow.velocity), curl(case.field.velocity), triangulate(points[:, axes])
    figure, panels = new_figure(1, 3, map_size(points[:, axes]))
    titles = "true vorticity", "result", "error"
    for panel, title, values in zip(panels[0], titles, (exact, found, found - exact), strict=True):
        draw_map(
            panel, mesh, values, f"{title} [1/s]", axes, **colour_range(values if title == "error" else exact, True)
        )
    return figure


def divergence(cases: Sequence[ShownPoint]) -> Figure:
    """Maps of the divergence of the fitted velocity."""
    shown, axes = middle_slab(cases[0].truth.points)
    points = cases[0].truth.points[shown]
    values = cases[0].field.divergence(points)
    figure, panels = new_figure(1, 1, map_size(points[:, axes]))
    draw_map(
        panels[0, 0],
        triangulate(points[:, axes]),
        values,
        "divergence [1/s]",
        axes,
        **colour_range(values, True),
    )
    return figure


def basis(cases: Sequence[ShownPoint]) -> Figure:
    """A sample of the basis functions, each drawn where it falls to 0.85."""
    flow = cases[0].field._flow
    if isinstance(flow, Splines):
        centres = flow.lattice.nodes().reshape(-1, flow.dimension)
        radii, kind = np.full(len(centres), 0.35 * flow.lattice.step), "splines"
    elif isinstance(flow, HierarchicalSplines):
        centres, radii, kind = flow.basis.centres, 0.35 * flow.basis.widths, "splines"
    elif not isinstance(flow, PartitionOfUnity):
        return message(f"The basis of {cases[0].method} cannot be drawn.")
    else:
        parts, kind = flow.expansions, "Gaussians"
        centres = np.vstack(
            [part.box.origin + part.box.length * part.basis.centres[:, : flow.dimension] for part in parts]
        )
        radii = np.concatenate(
            [part.box.length * shape_for(part.basis.shapes, 0.85, part.basis.compact) for part in parts]
        )
    shown, axes = middle_slab(cases[0].problem.points)
    plane = cases[0].problem.points[shown][:, axes]
    drawn = np.random.default_rng(0).permutation(middle_slab(centres)[0])[:300]
    figure, panels = new_figure(1, 1, (9.0, 2.2 * map_size(plane)[1] - 0.9))
    panel, middles, sizes = panels[0, 0], centres[drawn][:, axes], 2 * radii[drawn]
    panel.plot(*plane.T, ".", color="0.6", markersize=1)
    style = {"facecolors": "none", "edgecolors": "tab:green", "offset_transform": panel.transData}
    panel.add_collection(EllipseCollection(sizes, sizes, 0.0, units="xy", offsets=middles, **style))
    panel.plot(*middles.T, "s", color="tab:red", markersize=2)
    panel.set(aspect="equal", xlabel=f"{'xyz'[axes[0]]} [m]", ylabel=f"{'xyz'[axes[1]]} [m]")
    panel.set_title(f"{len(drawn)} of {len(centres)} {kind}, at 0.85 of their height", fontsize="medium")
    return figure


def pressure_gradient(cases: Sequence[ShownPoint]) -> Figure:
    """∂p/∂x: the truth, the result, and both along the middle line."""
    case = cases[0]
    shown, axes = middle_slab(case.truth.points)
    points, along = case.truth.points[shown], np.eye(case.field.dimension)[0]
    figure, panels = new_figure(1, 3, map_size(points[:, axes]))
    mesh, exact = triangulate(points[:, axes]), case.true_slope(points, along)
    style = colour_range(exact, True)
    draw_map(panels[0, 0], mesh, exact, "true ∂p/∂x [Pa/m]", axes, **style)
    draw_map(panels[0, 1], mesh, case.field.pressure_gradient(points)[:, 0], "result [Pa/m]", axes, **style)
    low, high = case.truth.points.min(axis=0), case.truth.points.max(axis=0)
    line = (low + high) / 2 + np.outer(np.linspace(-0.5, 0.5, 400), along * (high - low))
    panel, inside = panels[0, 2], line[case.flow.contains(line)]
    panel.plot(inside[:, 0], case.field.pressure_gradient(inside)[:, 0], **_RESULT)
    panel.plot(inside[:, 0], case.true_slope(inside, along), **_TRUTH)
    panel.plot(inside[:, 0], case.momentum_gradient(inside)[:, 0], **_MOMENTUM)
    panel.set(xlabel="x [m]", ylabel="∂p/∂x on the middle line [Pa/m]")
    panel.legend(fontsize="small")
    return figure


def profiles(cases: Sequence[ShownPoint], lines: Sequence[Sequence[ArrayLike]]) -> Figure:
    """Speed and pressure along lines, each given by its two ends, with the measurements nearby."""
    case = cases[0]
    figure, panels = new_figure(2, len(lines), (3.8, 2.8))
    for (upper, lower), ends in zip(panels.T, lines, strict=True):
        start, end = np.asarray(ends, dtype=float)
        length = np.linalg.norm(end - start)
        distance, direction = np.linspace(0, length, 200), (end - start) / length
        points = start + np.outer(distance, direction)
        offsets = case.problem.points - start
        foot = np.clip(offsets @ direction, 0, length)
        near = np.argsort(np.linalg.norm(offsets - np.outer(foot, direction), axis=1))[: 60 if len(start) == 2 else 0]
        if len(near):
            speed = np.linalg.norm(case.problem.velocity[near], axis=1)
            upper.plot(foot[near], speed, "d", color="tab:green", markersize=3, label="nearby data")
        upper.plot(distance, np.linalg.norm(case.field.velocity(points), axis=1), **_RESULT)
        upper.plot(distance, np.linalg.norm(case.flow.velocity(points), axis=1), **_TRUTH)
        lower.plot(distance, case.pressure(points), **_RESULT)
        lower.plot(distance, case.flow.pressure(points), **_TRUTH)
        upper.set_title(f"{start.tolist()} to {end.tolist()}", fontsize="small")
        upper.set(ylabel="speed [m/s]")
        lower.set(xlabel="distance along the line [m]", ylabel="pressure [Pa]")
    panels[0, 0].legend(fontsize="small")
    return figure


def wall(cases: Sequence[ShownPoint]) -> Figure:
    """Pressure and its normal derivative on the first wall, against the angle from the upstream side."""
    case = cases[0]
    body = next((boundary for boundary in case.boundaries if isinstance(boundary, Wall)), None)
    if body is None:
        return message("This point has no wall.")
    stream = case.truth.velocity.mean(axis=0)
    angle = np.degrees(np.arccos(np.clip(body.normals @ stream / np.linalg.norm(stream), -1, 1)))
    if case.field.dimension == 2:
        angle *= np.sign(body.normals @ [stream[1], -stream[0]])
    order = np.argsort(angle)
    angle, points, normals = angle[order], body.points[order], body.normals[order]
    figure, panels = new_figure(1, 2, (4.8, 3.4))
    left, right = panels[0]
    # In 3D many points share an angle, and their scatter shows the loss of symmetry.
    dots = {"linestyle": "none", "marker": ".", "markersize": 2} if case.field.dimension == 3 else {}
    left.plot(angle, case.pressure(points), **_RESULT | dots)
    left.plot(angle, case.flow.pressure(points), **_TRUTH)
    right.plot(angle, (case.field.pressure_gradient(points) * normals).sum(axis=1), **_RESULT | dots)
    right.plot(angle, (case.momentum_gradient(points) * normals).sum(axis=1), **_MOMENTUM | dots)
    if not case.flow.inputs():  # A truth that is interpolated on a mesh has no usable slope at the wall.
        right.plot(angle, case.true_slope(points, normals), **_TRUTH)
    left.set(xlabel="angle from upstream [°]", ylabel="wall pressure [Pa]")
    right.set(xlabel="angle from upstream [°]", ylabel="∂p/∂n, into the wall [Pa/m]")
    left.legend(fontsize="small")
    right.legend(fontsize="small")
    return figure


def spectra(cases: Sequence[ShownPoint]) -> Figure:
    """The spectra of the true and the recovered velocity and pressure, and of their differences."""
    case, points = cases[0], cases[0].problem.points
    low, high, dimension = points.min(axis=0), points.max(axis=0), case.field.dimension
    nyquist = np.pi * (len(points) / np.prod(high - low)) ** (1 / dimension)
    nodes = min(int(2.5 * nyquist * (high - low).max() / np.pi), {2: 512, 3: 64}[dimension])
    figure, panels = new_figure(1, 2, (4.8, 3.6))
    for panel, name, unit in zip(panels[0], ("velocity", "pressure"), ("m³/s²", "Pa² m"), strict=True):
        true, found = getattr(case.flow, name), getattr(case.field, name)
        k, density = box_spectrum(true, low, high, nodes)
        panel.loglog(*box_spectrum(found, low, high, nodes), **_RESULT)
        panel.loglog(k, density, **_TRUTH)
        error = box_spectrum(lambda x, true=true, found=found: found(x) - true(x), low, high, nodes)  # type: ignore[misc]
        panel.loglog(*error, color="tab:red", linestyle="--", label="error")
        panel.axvline(nyquist, color="0.5", linestyle=":", label="π / particle spacing")
        limits = max(density.min() / 10, 1e-9 * density.max()), 3 * density.max()
        panel.set(xlabel="wavenumber [1/m]", ylabel=f"{name} spectrum [{unit}]", ylim=limits)
        plain_log_ticks(panel.xaxis)
    panels[0, 0].legend(fontsize="small")
    return figure


def message(text: str) -> Figure:
    """A figure that holds only this text."""
    figure = Figure(figsize=(8, 1.5))
    figure.text(0.5, 0.45, text, ha="center", va="center", wrap=True, parse_math=False)
    return figure


KINDS: dict[str, Callable[..., Figure]] = {
    draw.__name__: draw for draw in (fields, vorticity, basis, divergence, pressure_gradient, profiles, wall, spectra)
}
