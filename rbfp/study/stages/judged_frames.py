"""The frames of a series that are judged beside its middle one."""

from rbfp.study.archive import Record
from rbfp.study.schema import section
from rbfp.study.stages.records import frame_name, pack_boundaries, prefixed, unpack_boundaries


def centred_on(sample: Record, step: int) -> Record:
    """The same sample, with the frame that is so many steps from its middle as the one that is judged."""
    shared = ("measured.density", "measured.viscosity", "frame_interval", "track_interval", "window")
    moved = {key: sample[key] for key in shared if key in sample}
    for old in sample["steps"]:
        source, target = frame_name(old), frame_name(old - step)
        edges = pack_boundaries(unpack_boundaries(section(sample, f"{source}_edges") or sample))
        moved |= edges if old == step else prefixed(f"{target}_edges", edges)
        moved |= {f"{target}.{name}": sample[f"{source}.{name}"] for name in ("points", "velocity")}
        moved |= prefixed(f"{target}_terms", section(sample, f"{source}_terms"))
    moved |= {name: [old - step for old in sample[name]] for name in ("steps", "judged_steps")}
    return moved | section(sample, f"true_{frame_name(step)}")


def other_judged(sample: Record) -> dict[str, Record]:
    """The sample as centred on each of the other frames that are judged, by the frame's name."""
    return {frame_name(step): centred_on(sample, step) for step in sample.get("judged_steps", []) if step}
