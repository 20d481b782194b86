"""Turning the library's objects into records and back."""

from collections.abc import Sequence

import numpy as np

from rbfp.bases.expansion import Expansion
from rbfp.bases.gaussians import Basis
from rbfp.fields.field import Field, assembled
from rbfp.geometry.boundaries import Boundary, Opening, Taps, Wall
from rbfp.numerics.unit_box import UnitBox
from rbfp.study.archive import Record
from rbfp.study.schema import section

_BOUNDARY_KINDS = {kind.__name__: kind for kind in (Wall, Opening, Taps)}


def prefixed(name: str, record: Record) -> Record:
    """With `name.` before each key."""
    return {f"{name}.{key}": value for key, value in record.items()}


def frame_name(step: int) -> str:
    """The prefix of the frame that is so many steps from the one that is judged."""
    return f"frame{step}" if step else "measured"


def pack_boundaries(boundaries: Sequence[Boundary]) -> Record:
    """Walls, openings and taps as a record."""
    record: Record = {"boundaries": [type(boundary).__name__ for boundary in boundaries]}
    for index, boundary in enumerate(boundaries):
        record |= prefixed(f"boundary{index}", arguments_of(boundary))
    return record


def arguments_of(boundary: Boundary) -> Record:
    """Those that would make it again. What it keeps privately cannot be stored."""
    arguments = {name: value for name, value in vars(boundary).items() if not name.startswith("_")}
    return arguments | ({"slip": True} if getattr(boundary, "slip", False) else {})


def unpack_boundaries(record: Record) -> list[Boundary]:
    """The boundaries in a record."""
    kinds = enumerate(record["boundaries"])
    return [_BOUNDARY_KINDS[kind](**section(record, f"boundary{index}")) for index, kind in kinds]


def pack_basis(basis: Basis) -> Record:
    """A basis of RBFs as a record."""
    return {"centres": basis.centres, "shapes": basis.shapes, "compact": basis.compact}


def unpack_basis(record: Record) -> Basis:
    """The basis in a record."""
    return Basis(record["centres"], record["shapes"], compact=record["compact"])


def pack_expansion(expansion: Expansion) -> Record:
    """A sum of RBFs as a record."""
    return {**vars(expansion.box), **pack_basis(expansion.basis), "weights": np.asarray(expansion.weights)}


def unpack_expansion(record: Record) -> Expansion:
    """The sum of RBFs in a record."""
    return Expansion(UnitBox(record["origin"], record["length"]), unpack_basis(record), record["weights"])


def pack_field(field: Field) -> Record:
    """A field as a record."""
    arrays, about = field._packed()
    return about | prefixed("flow", {name: values for name, (_, values) in arrays.items()})


def unpack_field(record: Record) -> Field:
    """The field in a record."""
    return assembled(section(record, "flow"), record)
