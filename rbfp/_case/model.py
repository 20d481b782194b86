"""The case file: every option of `rbfp pressure`, and the geometry. docs/measurements.md describes it."""

import glob
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from natsort import natsorted
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, ValidationError, model_validator

from rbfp import _checks as check
from rbfp._errors import InputError
from rbfp._io.read_options import ReadOptions
from rbfp._io.readers.limits import DEEPEST
from rbfp._io.readers.openptv import with_neighbours
from rbfp._io.readers.text import decode, printable
from rbfp._io.timing import numbers_in
from rbfp._problem.settings import Settings, make_settings

FORMAT_VERSION = 1
_MOST_VALUES = 200_000
_KINDS = ("circle", "sphere", "polygon", "polyline", "box", "stl")
Vector = Annotated[list[float], Field(min_length=2, max_length=3)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Ball(_Strict):
    centre: Vector
    radius: PositiveFloat


class Shape(_Strict):
    """Exactly one of the kinds. `fluid` is the side of a closed shape on which the fluid lies."""

    circle: Ball | None = None
    sphere: Ball | None = None
    polygon: Annotated[list[Pair], Field(min_length=3)] | None = None
    polyline: Annotated[list[Pair], Field(min_length=2)] | None = None
    box: tuple[Vector, Vector] | None = None
    stl: Path | None = None
    fluid: Literal["outside", "inside"] = "outside"

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len(self.kinds) != 1:
            raise ValueError(f"give exactly one of {', '.join(_KINDS)}")
        return self

    @property
    def kinds(self) -> list[str]:
        return [kind for kind in _KINDS if getattr(self, kind) is not None]


class WallShape(Shape):
    """A shape at rest, a rigid one with its `motion`, or the `outlines` of one in each frame."""

    velocity: Vector | None = None
    motion: Path | list[list[float]] | None = None
    outlines: Literal["mask"] | Path | None = Field(default=None, union_mode="left_to_right")
    pivot: Vector | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len(self.kinds) + (self.outlines is not None) != 1:
            raise ValueError(f"give exactly one of {', '.join(_KINDS)}, outlines")
        if sum(given is not None for given in (self.velocity, self.motion, self.outlines)) > 1:
            raise ValueError("give only one of velocity, motion and outlines")
        return self

    @property
    def moves(self) -> bool:
        return self.motion is not None or self.outlines is not None

    @property
    def tables(self) -> list[Path]:
        """The files of its motion or its outlines."""
        return [path for given in (self.motion, self.outlines) if isinstance(given, Path) for path in _expand([given])]


class OpenShape(Shape):
    fluid: Literal["outside", "inside"] = "inside"


class Tap(_Strict):
    point: Vector
    pressure: float


class Reference(_Strict):
    """The pressure at a point, or that of a free stream with this speed."""

    point: Vector | None = None
    free_stream_speed: PositiveFloat | None = None
    pressure: float = 0.0

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.point is None) == (self.free_stream_speed is None):
            raise ValueError("give either point or free_stream_speed")
        return self


class Case(_Strict, ReadOptions):
    format_version: int = FORMAT_VERSION
    files: list[Path] = Field(min_length=1)
    output: list[Path] = Field(default=[Path("pressure.nc")], min_length=1)
    picture: bool = True
    grid: PositiveFloat | Annotated[list[Annotated[int, Field(ge=2)]], Field(min_length=2, max_length=3)] | None = None

    density: NonNegativeFloat
    viscosity: NonNegativeFloat
    gravity: Vector | None = None
    rotation: float | Annotated[list[float], Field(min_length=1, max_length=3)] | None = None
    rotation_centre: Vector | None = None
    depth: PositiveFloat | None = None
    model: Literal["steady", "rans", "acceleration", "frames", "taylor"] | None = None
    dt: PositiveFloat | None = None
    period: PositiveFloat | Literal["auto"] | None = None
    at: Annotated[list[float], Field(min_length=1)] | None = None
    convection_velocity: Vector | None = None
    symmetry_axis: tuple[Pair, Pair] | None = None
    symmetry_axis_in_metres: bool = False
    method: str = "coupled"
    settings: dict[str, Any] = Field(default_factory=dict)

    geometry_unit: str = "m"
    walls: list[WallShape] = Field(default_factory=list)
    openings: list[OpenShape] = Field(default_factory=list)
    masks: list[Shape] = Field(default_factory=list)
    taps: list[Tap] = Field(default_factory=list)
    reference: Reference | None = None

    @property
    def method_settings(self) -> Settings:
        return make_settings(self.method, self.settings)

    @property
    def moves(self) -> bool:
        return any(wall.moves for wall in self.walls)

    @property
    def source(self) -> str:
        """The names of the first and the last file."""
        return printable(", ".join(dict.fromkeys([self.files[0].name, self.files[-1].name])))

    @property
    def inputs(self) -> list[Path]:
        """Every file that is read."""
        return [*with_neighbours(self.files), *self.geometry_files]

    @property
    def geometry_files(self) -> list[Path]:
        meshes = [shape.stl for shape in (*self.walls, *self.openings, *self.masks) if shape.stl]
        masked = self.files if any(wall.outlines == "mask" for wall in self.walls) else []
        return [*meshes, *(path for wall in self.walls for path in wall.tables), *masked]


def load_case(path: Path | None, overrides: Mapping[str, Any]) -> Case:
    """The case in a YAML file, with options that override it. The file's paths are relative to the file."""
    given = _read_yaml(path) if path else {}
    given |= {key: value for key, value in overrides.items() if key != "settings"}
    if isinstance(settings := given.get("settings", {}), dict):
        given["settings"] = {k: _number(v) for k, v in (settings | overrides.get("settings", {})).items()}
    if "symmetry_axis" in overrides:  # The command line is in metres, whatever the case's geometry_unit.
        given["symmetry_axis_in_metres"] = True
    for key in given.keys() & {"spacing", "rotation"}:
        given[key] = _number(given[key])
    for key in given.keys() - Case.model_fields.keys():
        raise check.unknown_key(f"key in {path}", key, Case.model_fields)
    try:
        case = Case(**given)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(part) for part in first["loc"] if "[" not in str(part) and "-" not in str(part))
        if first["type"] == "missing" and len(first["loc"]) == 1:
            option = "the files" if place == "files" else f"--{place}"
            raise InputError(f"{place} is missing. Pass {option}, or put it in a case file.") from None
        raise InputError(f"{place} is invalid: {first['msg'].removeprefix('Value error, ').lower()}.") from None
    if case.taps and case.reference:
        raise InputError("taps and reference both set the pressure's level. Give one of them.")
    if (case.convection_velocity is None) == (case.model == "taylor") and case.model is not None:
        raise InputError("convection_velocity goes with model taylor, and that model needs it.")
    if case.at and case.at != sorted(set(case.at)):
        raise InputError("at must list its times in ascending order.")
    _ = case.reading(), case.method_settings
    return case.model_copy(update={"files": _expand(case.files)})


class _CaseLoader(yaml.SafeLoader):
    """Refuses a repeated key, of which YAML would silently keep the last, and nests and aliases without end."""

    _depth = _nodes = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        before, self._depth = self._nodes, self._depth + 1
        if self._depth > DEEPEST:
            raise yaml.YAMLError(f"it has more than {DEEPEST} levels of nesting, which is the limit.")
        node: Any = super().compose_node(parent, index)
        self._nodes += vars(node).get("size", 1)
        if self._nodes > _MOST_VALUES:
            raise yaml.YAMLError(f"it expands to more than {_MOST_VALUES} values, which is the limit.")
        node.size, self._depth = self._nodes - before, self._depth - 1
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        for key, count in Counter(key.value for key, _ in node.value if isinstance(key.value, str)).items():
            if count > 1:
                raise yaml.YAMLError(f"the key {key} is given twice.")
        return super().construct_mapping(node, deep)


def _read_yaml(path: Path) -> dict[str, Any]:
    try:
        given = yaml.load(decode(path.read_bytes()) or "", _CaseLoader)
    except OSError as error:
        raise InputError(f"Cannot read the case file {path}: {error.strerror}.") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())[:200]}") from None
    if not isinstance(given, dict):
        raise InputError(f"{path} must hold keys and values, such as 'density: 998'.")
    _require_known_version(path, _number(given.get("format_version", FORMAT_VERSION)))
    for key in given.keys() & {"files", "output"}:
        given[key] = [
            path.parent / str(name) for name in (given[key] if isinstance(given[key], list) else [given[key]])
        ]
    for key in ("walls", "openings", "masks"):
        for shape in given[key] if isinstance(given.get(key), list) else []:
            for name in shape.keys() & {"stl", "motion", "outlines"} if isinstance(shape, dict) else ():
                if isinstance(shape[name], str) and (name, shape[name]) != ("outlines", "mask"):
                    shape[name] = path.parent / shape[name]
    return given


def _require_known_version(path: Path, version: Any) -> None:
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(f"{path} has format_version {version:g}, newer than this rbfp. Upgrade rbfp.")
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format_version {version!r}, which does not exist. Write {FORMAT_VERSION}.")


def _number(value: Any) -> Any:
    """YAML takes 1e-8, which has no point, for text."""
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _expand(patterns: list[Path]) -> list[Path]:
    """The files in natural order: frame 2 before frame 10. A name that exists is never taken as a pattern."""
    found = set()
    for pattern in patterns:
        matches = [pattern] if pattern.exists() else list(map(Path, glob.glob(str(pattern))))  # noqa: PTH207
        if not matches:
            raise InputError(f"Cannot read {pattern}: no such file.")
        found.update(matches)
    files = natsorted(found, key=str)
    # Natural order would put t0.5 before t0.25.
    numbers = numbers_in(list(map(numbered_name, files))) if len({path.parent for path in files}) == 1 else None
    return files if numbers is None else [files[place] for place in numbers.argsort()]


def numbered_name(path: Path) -> str:
    """Without its extension, unless that is a number."""
    return path.name if path.suffix[1:].isdecimal() else path.stem
