"""The few lines that tell a user what was read, assumed and found."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

import xarray as xr

from rbfp.case.control_volumes import ControlVolumeBox
from rbfp.case.pipeline import Pipeline, Result
from rbfp.errors import kind_of
from rbfp.fields.diagnostics import Diagnostics
from rbfp.io.measurement import Measurement
from rbfp.io.readers.text import printable

Line = tuple[str, str]
_MODELS = {
    "steady": "steady",
    "rans": "turbulent mean, with Reynolds stresses",
    "acceleration": "instantaneous, from the measured acceleration",
    "frames": "instantaneous, with ∂u/∂t from the frames",
    "taylor": "instantaneous, by Taylor's hypothesis",
}
_SYMBOLS = {"drag": "C_D", "lift": "C_L", "side": "C_S", "moment": "C_M"}
_BASES: dict[str | None, str] = {"lattice": "Fourier modes", "nested": "hierarchical B-splines"}


def render(lines: Iterable[Line]) -> str:
    """Text from a file is shown as text: it cannot steer the terminal."""
    return "\n".join(
        textwrap.fill(
            printable(text), 110, initial_indent=f"{label:<11}", subsequent_indent=" " * 11, break_on_hyphens=False
        )
        for label, text in lines
    )


def reading(data: Measurement, scope: str = "") -> list[Line]:
    """`scope` says what the dropped vectors were counted over, if that is more than these data."""
    dropped = "; ".join(f"{count} {reason}" for reason, count in data.dropped.items())
    return [
        ("Format", f"{data.format}, {data.points.shape[1]}D"),
        (
            "Vectors",
            f"{len(data.points)} used, {sum(data.dropped.values())} dropped{scope}{f' ({dropped})' if dropped else ''}",
        ),
        ("Units", f"{data.units}; results are in SI"),
        *(("Note", note) for note in data.notes),
    ]


def inspection(data: Measurement) -> list[Line]:
    """The lines that describe a file, for `rbfp inspect`."""
    step = f", {data.dt:.6g} s apart" if data.dt else ""
    spans = zip("xyz", data.points.min(axis=0), data.points.max(axis=0), strict=False)
    return [
        *reading(data),
        ("Columns", ", ".join(f"{role} = {name}" for role, name in data.columns.items())),
        *([("Unused", ", ".join(name[:40] for name in data.unused[:60]))] if data.unused else []),
        *([] if data.frame is None else [("Frames", f"{len(set(data.frame.tolist()))}{step}")]),
        ("Extent", ", ".join(f"{axis} {low:.6g} to {high:.6g}" for axis, low, high in spans)),
        ("First", f"position {_vector(data.points[0], 7)}, velocity {_vector(data.velocity[0], 7)}"),
        *(("Warning", warning) for warning in data.warnings),
    ]


def outcome(pipeline: Pipeline, result: Result, dataset: xr.Dataset) -> list[Line]:
    """The lines that describe one result."""
    about = result.field.diagnostics
    trusted = "p_uncertainty" in dataset and not dataset["model_in_doubt"]
    margin = ", with no error bar since the model is in doubt" * ("p_uncertainty" in dataset)
    if trusted:
        margin = f", ± {float((dataset['p_uncertainty'] ** 2).mean()) ** 0.5:.2g} Pa (one standard deviation, rms)"
    lines = [
        *reading(result.measurement, " in the whole file" * (pipeline.is_series and len(pipeline.case.files) == 1)),
        *(("Note", note) for note in pipeline.frames.notes),
        ("Model", f"{_MODELS[pipeline.model]}; method {about.method}"),
        ("Fit", _fit(about)),
        (
            "Resolution",
            f"wavelengths down to {float(dataset['resolution']):.2g} m, where it is finest (see --resolution)",
        ),
        ("Noise", f"{about.noise:.3g} m/s per component (estimated), {about.outliers} outliers down-weighted"),
        *(
            [("Misfit", f"{about.held_out_misfit:.3g} m/s per component on held-out vectors")]
            if about.held_out_misfit
            else []
        ),
        ("Pressure", f"{float(dataset['p'].min()):.4g} to {float(dataset['p'].max()):.4g} Pa{margin}"),
        ("Reference", about.pressure_reference),
    ]
    lines += _best_tap(pipeline, result) if trusted else []
    if window := about.settings.get("overlap"):
        lines.append(("Note", f"The fit allows for noise that neighbours share, as in windows of {window} steps."))
    if shake := about.settings.get("shake"):
        lines.append(("Corrected", f"a shake of {_vector(shake, 2)} m/s (rms) was removed"))
    if pipeline.case.symmetry_axis is not None:
        lines.append(("Note", _symmetry(pipeline, result)))
    for index, fraction in enumerate(body.fraction for body in result.bodies):
        shift, growth = dataset["wall_shift"].values[index], float(dataset["wall_growth"][index])
        if shift.any() or growth:
            moved = f"moved by {_vector(shift, 2)} m"
            grown = f"its surface by {abs(growth):.2g} m {'into' if growth > 0 else 'out of'} the fluid"
            lines.append(("Corrected", f"wall {index} was {moved}, and {grown}, to fit the flow"))
        part = "" if fraction > 0.999 else f", on the {fraction:.0%} of it that is in view"
        lines.append(("Force", f"wall {index}: {_load(dataset.isel(wall=index), 'force', trusted)}{part}"))
    for index, box in enumerate(result.boxes):
        if box:
            # A steady box needs only its faces. In time it needs the model to hold within them too.
            holds = trusted or pipeline.model in ("steady", "rans")
            force = _load(dataset.isel(box=index), "enclosed_force", holds)
            lines.append(("Force", f"box {index}: {force}{_beside_its_walls(box, trusted, holds)}"))
    lines += [("Loads", text) for text in _coefficients(dataset, "", trusted)]
    if pipeline.scales:
        directions = (f"{name} is along {_vector(unit + 0.0)}" for name, unit in pipeline.scales.directions.items())
        lines.append(("Note", f"{', '.join(directions).capitalize()}."))
    if "tap_p" in dataset:
        gap = float(((dataset["tap_fitted_p"] - dataset["tap_p"]) ** 2).mean()) ** 0.5
        lines.append(("Check", f"{gap:.3g} Pa (rms) off the {dataset.sizes['tap']} taps that were not fitted"))
    return lines


def series_means(series: xr.Dataset) -> list[Line]:
    """Bars are withheld if the model is in doubt in most frames."""
    trusted = "model_in_doubt" not in series or float(series["model_in_doubt"].mean()) < 0.5
    lines = []
    for kind, name in (("wall", "force_mean"), ("box", "enclosed_force_mean")):
        for index in range(series.sizes.get(kind, 0)):
            if (one := series.isel({kind: index}))[name].notnull().all():
                lines.append(("Mean force", f"{kind} {index}: {_load(one, name, trusted)}"))
    return lines + [("Mean loads", text) for text in _coefficients(series, "_mean", trusted)]


def _coefficients(dataset: xr.Dataset, suffix: str, trusted: bool) -> Iterator[str]:
    for kind, prefix in (("wall", ""), ("box", "box_")):
        names = {symbol: f"{prefix}{load}_coefficient{suffix}" for load, symbol in _SYMBOLS.items()}
        for index in range(dataset.sizes[kind]) if names["C_D"] in dataset else ():
            if (one := dataset.isel({kind: index}))[names["C_D"]].notnull():
                parts = (f"{symbol} {_load(one, name, trusted)}" for symbol, name in names.items() if name in one)
                yield f"{kind} {index}: {', '.join(parts)}"


def _load(dataset: xr.Dataset, name: str, trusted: bool) -> str:
    """A number or a vector, with its unit and, if it is `trusted`, its uncertainty."""
    load = dataset[name]
    parts = [f"{value:.4g}" for value in load.values.ravel()]
    if trusted and f"{name}_uncertainty" in dataset:
        spreads = dataset[f"{name}_uncertainty"].values.ravel()
        parts = [f"{part} ± {spread:.2g}" for part, spread in zip(parts, spreads, strict=True)]
    text = f"({', '.join(parts)})" if load.ndim else parts[0]
    return text if load.attrs["units"] == "1" else f"{text} {load.attrs['units'].replace(' m-1', '/m')}"


def _beside_its_walls(box: ControlVolumeBox, trusted: bool, holds: bool) -> str:
    """The walls' forces may be `trusted`, and the box's may hold even if they are not."""
    if box.on_walls is None:
        return ""
    advice = "Trust neither, since the model is in doubt"
    if trusted:
        advice = f"Trust the {'box' if box.is_surer_than_its_walls else 'wall'}, which is the surer"
    elif holds and not box.diagnosis:
        advice = "Trust the box, which does not need the flow near the wall"
    return f", round wall {', '.join(map(str, box.walls))}. {advice}."


def _vector(values: Iterable[float], digits: int = 3) -> str:
    return f"({', '.join(f'{value:.{digits}g}' for value in values)})"


def _fit(about: Diagnostics) -> str:
    basis = _BASES.get(about.settings.get("basis"), "Gaussians")
    frames = f", from up to {count} frames (see --window)" if (count := about.settings.get("frames")) else ""
    return f"{basis}{frames}. {about.reason}"


def _best_tap(pipeline: Pipeline, result: Result) -> list[Line]:
    position, fraction = result.field._uncertainty.best_tap(anchored=bool(pipeline.geometry.taps))
    if fraction < 0.02:
        return [("Tap", "no single further tap would lower the uncertainty noticeably")]
    which = "one more" if pipeline.geometry.taps else "a first one would only set the level; a second"
    where = ", ".join(f"{value:.4g}" for value in position)
    return [("Tap", f"{which} at ({where}) m would lower the uncertainty most, by about {fraction:.0%}")]


def _symmetry(pipeline: Pipeline, result: Result) -> str:
    swirl = "no swirl is assumed" if result.measurement.swirl is None else "the third component is its swirl"
    swirl = "the measured acceleration holds that of any swirl" if pipeline.model == "acceleration" else swirl
    stress = " The azimuthal normal stress is assumed to equal the radial one." * (pipeline.model == "rans")
    return f"The flow is taken as axisymmetric, and {swirl}. Forces are on the whole body of revolution.{stress}"


def series_problems(total: int, failures: Sequence[Line], warnings: Sequence[Line]) -> list[Line]:
    """`failures` and `warnings` pair a frame's name with a message. Warnings that start alike are counted as one."""
    lines = [("Frames", f"{total - len(failures)} of {total} have a result")]
    lines += [("Failed", f"{name}: {reason}") for name, reason in failures[:10]]
    if len(failures) > 10:
        lines.append(("Failed", f"{len(failures) - 10} more: see the variable 'failure'."))
    kinds: dict[str, list[Line]] = {}
    for name, message in warnings:
        kinds.setdefault(kind_of(message), []).append((name, message))
    return lines + [("Warning", f"{len(same)} frames, first {same[0][0]}: {same[0][1]}") for same in kinds.values()]
