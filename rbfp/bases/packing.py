"""A fitted flow as plain arrays with named axes, and back. docs/files.md describes them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rbfp.arrays import Floats, Packed
from rbfp.bases.axisymmetric import Axis, Axisymmetric
from rbfp.bases.expansion import Expansion
from rbfp.bases.gaussians import Basis, Stretch
from rbfp.bases.hierarchical import HierarchicalBasis, HierarchicalSplines, Jumps
from rbfp.bases.partition_of_unity import Cut, PartitionOfUnity
from rbfp.bases.smooth import Smooth
from rbfp.bases.splines import Lattice, Splines
from rbfp.geometry.plates import MidSurface
from rbfp.numerics.unit_box import UnitBox


def prefixed(prefix: str, arrays: Packed) -> Packed:
    """With their axes renamed too, so that they can stand beside others of their kind."""
    return {prefix + name: (tuple(prefix + axis for axis in axes), data) for name, (axes, data) in arrays.items()}


def pack(flow: Smooth) -> Packed:
    """The arrays of a fitted flow, each with the names of its axes."""
    if isinstance(flow, Axisymmetric):
        return pack(flow.half) | {
            "symmetry_origin": (("axis",), flow.axis.origin),
            "symmetry_direction": (("axis",), flow.axis.direction),
            "symmetry_core": ((), flow.axis.core),
            "pressure_slope": (("axis",), flow.slope),
        }
    if isinstance(flow, HierarchicalSplines):
        ale_map = prefixed("warp_", pack(flow.ale_map)) if flow.ale_map else {}
        return (
            ale_map
            | _pack_jumps(flow.basis.jumps)
            | {
                "spline_centre": (("spline", "axis"), flow.basis.centres),
                "spline_width": (("spline",), flow.basis.widths),
                "spline_weight": (("spline_or_jump", "component"), flow.coefficients),
                "spline_level": (("component",), flow.level),
                "spline_slope": (("axis",), flow.slope),
            }
        )
    if isinstance(flow, Splines):
        return {
            "lattice_origin": (("axis",), flow.lattice.origin),
            "lattice_axes": (("lattice_axis", "axis"), flow.lattice.axes),
            "lattice_step": ((), flow.lattice.step),
            "coefficient": ((*(f"node_{axis}" for axis in range(flow.dimension)), "component"), flow.coefficients),
        }
    assert isinstance(flow, PartitionOfUnity)
    parts, dimension = flow.expansions, flow.dimension
    cuts = [(patch, cut) for patch, of_patch in enumerate(flow.cuts) for cut in of_patch]
    kernel: Packed = {"compact": ((), 1)} if parts[0].basis.compact else {}
    return (
        kernel
        | _pack_stretches(parts)
        | {
            "origin": (("patch", "axis"), np.array([part.box.origin for part in parts])),
            "length": (("patch",), np.array([part.box.length for part in parts])),
            "gaussians": (("patch",), np.array([len(part.basis.centres) for part in parts])),
            "centre": (("gaussian", "axis"), np.vstack([part.basis.centres[:, :dimension] for part in parts])),
            "shape": (("gaussian",), np.concatenate([part.basis.shapes for part in parts])),
            "weight": (("function", "component"), np.vstack([part.weights for part in parts])),
            "cut_patch": (("cut",), np.array([patch for patch, _ in cuts], dtype=int)),
            "cut_axis": (("cut",), np.array([cut.axis for _, cut in cuts], dtype=int)),
            "cut_position": (("cut",), np.array([cut.position for _, cut in cuts], dtype=float)),
            "cut_reach": (("cut",), np.array([cut.reach for _, cut in cuts], dtype=float)),
        }
    )


def unpack(arrays: Mapping[str, Any]) -> Smooth:
    """The flow that `pack` stored, in any format version."""
    flow: Smooth
    if "spline_centre" in arrays:
        ale_map = {name.removeprefix("warp_"): data for name, data in arrays.items() if name.startswith("warp_")}
        centres, widths, *rest = (arrays[f"spline_{name}"] for name in ("centre", "width", "weight", "level", "slope"))
        basis = HierarchicalBasis(centres, widths, jumps=_unpack_jumps(arrays))
        flow = HierarchicalSplines(basis, rest[0], rest[1], rest[2], _unpack_lattice(ale_map) if ale_map else None)
    elif "coefficient" in arrays:
        flow = _unpack_lattice(arrays)
    else:
        flow = _unpack_patches(arrays)
    if "symmetry_origin" not in arrays:
        return flow
    axis = Axis(arrays["symmetry_origin"], arrays["symmetry_direction"], float(arrays["symmetry_core"]))
    return Axisymmetric(flow, axis, arrays["pressure_slope"])


def _pack_jumps(jumps: Jumps | None) -> Packed:
    if jumps is None:
        return {}
    return {
        "jump_centre": (("jump", "axis"), jumps.centres),
        "jump_width": (("jump",), jumps.widths),
        "jump_axis": (("jump", "axis"), jumps.axes),
        "plate_position": (("plate_point", "axis"), jumps.surface.points),
        "plate_normal": (("plate_point", "axis"), jumps.surface.normals),
    }


def _unpack_jumps(arrays: Mapping[str, Any]) -> Jumps | None:
    if "jump_centre" not in arrays:
        return None
    surface = MidSurface(arrays["plate_position"], arrays["plate_normal"])
    return Jumps(arrays["jump_centre"], arrays["jump_width"], arrays["jump_axis"], surface)


def _unpack_lattice(arrays: Mapping[str, Any]) -> Splines:
    shape = arrays["coefficient"].shape[:-1]
    step = float(arrays["lattice_step"])
    return Splines(Lattice(arrays["lattice_origin"], arrays["lattice_axes"], step, shape), arrays["coefficient"])


def _pack_stretches(parts: Sequence[Expansion]) -> Packed:
    owners = [patch for patch, part in enumerate(parts) for _ in part.basis.stretches]
    stretches = [stretch for part in parts for stretch in part.basis.stretches]
    if not stretches:
        return {}
    further = [part.basis.centres[:, part.basis.dimension :].T.ravel() for part in parts]
    return {
        "stretch_patch": (("stretch",), np.array(owners)),
        "stretch_thickness": (("stretch",), np.array([stretch.thickness for stretch in stretches])),
        "stretch_gaussians": (("stretch",), np.array([len(stretch.basis.centres) for stretch in stretches])),
        "stretch_centre": (("stretch_gaussian", "axis"), np.vstack([stretch.basis.centres for stretch in stretches])),
        "stretch_shape": (("stretch_gaussian",), np.concatenate([stretch.basis.shapes for stretch in stretches])),
        "stretch_weight": (("stretch_function",), np.concatenate([stretch.weights for stretch in stretches])),
        "stretched_centre": (("stretched_coordinate",), np.concatenate(further)),
    }


def _gaussians(arrays: Mapping[str, Any], prefix: str) -> list[tuple[Floats, Floats, Floats]]:
    """The centres, shapes and weights of each patch, or of each stretch."""
    counts = arrays[f"{prefix}gaussians"]
    terms = 1 + arrays["centre"].shape[1]
    sizes = {"centre": counts, "shape": counts, "weight": counts + terms}
    return list(
        zip(*(np.split(arrays[prefix + name], np.cumsum(lengths)[:-1]) for name, lengths in sizes.items()), strict=True)
    )


def _unpack_patches(arrays: Mapping[str, Any]) -> PartitionOfUnity:
    patches = _gaussians(arrays, "")
    stretches: list[list[Stretch]] = [[] for _ in patches]
    cuts: list[list[Cut]] = [[] for _ in patches]
    if "stretch_patch" in arrays:
        stored = zip(arrays["stretch_patch"], arrays["stretch_thickness"], _gaussians(arrays, "stretch_"), strict=True)
        for patch, thickness, (centres, shapes, weights) in stored:
            stretches[patch].append(Stretch(Basis(centres, shapes), weights, float(thickness)))
    columns = [arrays[f"cut_{name}"].tolist() for name in ("patch", "axis", "position", "reach")]
    for patch, *cut in zip(*columns, strict=True):
        cuts[patch].append(Cut(*cut))

    expansions = []
    further = arrays.get("stretched_centre", np.empty(0))
    for patch, ((centres, shapes, weights), of_patch) in enumerate(zip(patches, stretches, strict=True)):
        extra, further = np.split(further, [len(of_patch) * len(centres)])
        basis = Basis(
            np.hstack([centres, extra.reshape(len(of_patch), len(centres)).T]),
            shapes,
            tuple(of_patch),
            "compact" in arrays,
        )
        expansions.append(Expansion(UnitBox(arrays["origin"][patch], float(arrays["length"][patch])), basis, weights))
    return PartitionOfUnity(tuple(expansions), tuple(map(tuple, cuts)))
