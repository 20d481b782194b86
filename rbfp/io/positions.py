"""Tables of tracks that hold only positions."""

from dataclasses import replace

import numpy as np

from rbfp.errors import InputError
from rbfp.io.flags import flagged_valid
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.table import Column, Table
from rbfp.io.roles import assign_roles, needs_velocity, sources
from rbfp.io.timing import Timing, clock_step, timing
from rbfp.io.tracks import FEWEST_POSITIONS, differentiate
from rbfp.io.validity import fillers


def with_motion(table: Table, options: ReadOptions) -> Table:
    """The table with velocities and accelerations per frame, if it has tracks and lacks them."""
    mapping = options.columns or {}
    if not needs_velocity(table, mapping):
        return table
    roles, scratch = (
        assign_roles(table, mapping, ("x", "y", "frame", "track")),
        replace(table, notes=[], warnings=[], dropped=dict(table.dropped)),
    )
    if options.velocity_unit:
        raise InputError("it holds positions only, so drop --velocity-unit and pass --frame-interval.")
    axes, time = [axis for axis in "xyz" if axis in roles], timing(scratch, roles["frame"])
    timed = np.abs(roles["frame"].values) < 1e100
    frames, counts = time.frames, np.where(timed, roles["frame"].values, 0)
    if time.stamps is not None:
        # Whole counts are exact, however uneven.
        frames = None if (time.dt and roles["frame"].unit) or np.any(counts % 1) else counts.astype(np.intp)
        time = Timing()
    if frames is None:
        raise InputError("its tracks need evenly spaced frames. Name their column with --columns frame=NAME.")
    positions, names = np.column_stack([roles[axis].values for axis in axes]), roles["track"]
    tracks = (
        names.values
        if names.words is None
        else np.where(np.isin(names.words, ("", "none")), np.nan, np.unique(names.words, return_inverse=True)[1])
    )
    known = np.isfinite(positions).all(axis=1) & ~fillers(positions) & (tracks >= 0) & timed
    if options.valid != "all":
        known &= flagged_valid(scratch, roles, ~known, options.valid)[0]
    if not known.any():
        raise InputError("none of its rows belongs to a track. Check --columns track=NAME and --valid.")
    motion = differentiate(positions[known], frames[known], tracks[known].astype(np.intp), options.window)
    motion = motion.per_count(time.stride)

    def column(name: str, values: np.ndarray, like: str, suffix: str) -> Column:
        full, unit = np.full(table.rows, np.nan), options.length_unit or roles[like].unit
        full[known] = values
        return Column(name, unit and unit + suffix, full)

    added, columns = [], table.columns
    originals = roles | dict(zip(mapping, sources(table, mapping), strict=True))
    for index, axis in enumerate(axes):
        speed, (smoothed, *rates), (_, *deviations) = (
            "uvw"["xyz".index(axis)],
            motion.derivatives[..., index],
            motion.deviations[..., index],
        )
        placed = positions[:, index].copy()
        placed[known] = np.where(motion.usable, smoothed, placed[known])
        sign = -1 if str(mapping.get(axis)).startswith("-") else 1
        columns = [replace(c, values=sign * placed) if c is originals[axis] else c for c in columns]
        for name, rate, deviation, suffix in zip(
            (speed, f"a{axis}"), rates, deviations, ("/frame", "/frame^2"), strict=True
        ):
            added += [column(name, rate, axis, suffix), column(f"sigma_{name}", deviation, axis, suffix)]
    short = np.ones(table.rows, dtype=bool)
    short[known] = ~motion.usable
    noise = ", ".join(f"{value:.2g}" for value in motion.noise)
    notes = [
        f"Velocities and accelerations come from the positions, smoothed over up to {motion.window} frames for a noise "
        f"of ({noise}) in their unit. {motion.gaps} gaps were bridged, and {motion.wrong_links} wrong links cut."
    ]
    dropped = table.dropped | {f"on no track of {FEWEST_POSITIONS} positions": short}
    step = time.dt or (clock_step(table) if frames is time.frames else None)
    interval = table.frame_interval or (step and step / time.stride)
    return replace(
        table,
        columns=columns + added,
        notes=table.notes + notes,
        dropped=dropped,
        per_frame=True,
        frame_interval=interval,
    )
