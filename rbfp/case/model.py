"""The case file: every option of `rbfp pressure`, and the geometry. The manual lists its keys from here."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import Field, NonNegativeFloat, PositiveFloat, ValidationError, field_validator, model_validator

from rbfp import checks as check
from rbfp.case.patterns import expand
from rbfp.case.shapes import FILE_KEYS, MaskShape, OpenShape, Pair, Shape, Strict, Tap, Vector, WallShape
from rbfp.case.slips import require_dynamic_viscosity
from rbfp.errors import InputError
from rbfp.io.read_options import ReadOptions
from rbfp.io.readers.limits import DEEPEST
from rbfp.io.readers.openptv import with_neighbours
from rbfp.io.readers.text import decode, printable
from rbfp.io.units import parse_unit
from rbfp.settings import Settings, make_settings

FORMAT_VERSION = 1
_MOST_VALUES = 200_000


class Reference(Strict):
    """The pressure at a point, or that of a free stream with this speed.

    With a `length`, or an `area` too, the stream gives coefficients of the loads. Drag is along its `direction`.
    """

    point: Vector | None = Field(default=None, description="A point of known pressure.")
    free_stream_speed: PositiveFloat | None = Field(
        default=None, description="Or the speed of a free stream, m/s, which also gives C_p."
    )
    pressure: float = Field(default=0.0, description="The pressure there, Pa.")
    length: PositiveFloat | None = Field(default=None, description="The reference length of the load coefficients.")
    area: PositiveFloat | None = Field(default=None, description="Their reference area, in a volume.")
    direction: Vector | None = Field(
        default=None, description="That of drag. By default, the axis nearest to the mean velocity."
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.point is None) == (self.free_stream_speed is None):
            raise ValueError("give either point or free_stream_speed")
        if (self.length or self.area or self.direction) and not self.free_stream_speed:
            raise ValueError("length, area and direction go with free_stream_speed")
        if self.direction is not None and not (any(self.direction) and (self.length or self.area)):
            raise ValueError("direction must not be 0, and goes with a length or an area")
        return self


class Gas(Strict):
    """The free stream of an ideal gas, as `rbfp.IdealGas` takes it."""

    speed: PositiveFloat = Field(description="The speed of the free stream, m/s.")
    mach: PositiveFloat = Field(description="Its Mach number.")
    gamma: float = Field(default=1.4, description="The ratio of the specific heats.")


class Line(Strict):
    """So many even `points` from its `start` to its `end`."""

    start: Vector = Field(description="One end.")
    end: Vector = Field(description="The other end.")
    points: Annotated[int, Field(ge=2, le=100000)] = Field(
        default=100, description="The number of evenly spaced points."
    )


class Case(Strict, ReadOptions):
    """All that a run of `rbfp pressure` is given, checked."""

    format_version: int = Field(default=FORMAT_VERSION, description="The version of the case file's format.")
    files: list[Path] = Field(min_length=1, description="One file, a list, or a pattern such as `frame_*.txt`.")
    frames: tuple[int | None, int | None] | None = None
    crop: tuple[Vector, Vector] | None = Field(
        default=None, description="Only the box between two corners, in the `geometry_unit`."
    )
    output: list[Path] = Field(default=[Path("pressure.nc")], min_length=1)
    picture: bool = Field(default=True, description="Whether a PNG is written beside the first output.")
    grid: PositiveFloat | Annotated[list[Annotated[int, Field(ge=2)]], Field(min_length=2, max_length=3)] | None = None

    density: NonNegativeFloat
    viscosity: NonNegativeFloat
    gravity: Vector | None = None
    rotation: float | Annotated[list[float], Field(min_length=1, max_length=3)] | None = None
    rotation_centre: Vector | None = None
    depth: PositiveFloat | None = None
    resolution: PositiveFloat | None = None
    gas: Gas | None = None
    expansion: float | None = None
    reference_temperature: float | None = None
    model: Literal["steady", "rans", "acceleration", "frames", "taylor"] | None = None
    dt: PositiveFloat | None = None
    period: PositiveFloat | Literal["auto"] | None = None
    at: Annotated[list[float], Field(min_length=1)] | None = None
    remove_shake: bool = False
    convection_velocity: Vector | None = None
    symmetry_axis: tuple[Pair, Pair] | None = Field(
        default=None, description="Two points on the axis of an axisymmetric flow."
    )
    symmetry_axis_in_metres: bool = Field(
        default=False, description="Whether those are in metres, whatever the unit below."
    )
    method: str = "coupled"
    solver: str = "auto"
    settings: dict[str, Any] = Field(default_factory=dict, description="The settings of the method.")

    geometry_unit: str = Field(
        default="m", description="The unit of lengths in the case file: m, mm or px, for example."
    )
    walls: list[WallShape] = Field(default_factory=list, description="Shapes of known velocity, which get their loads.")
    openings: list[OpenShape] = Field(
        default_factory=list, description="Shapes that are open edges. Only `poisson` needs them."
    )
    masks: list[MaskShape] = Field(default_factory=list, description="Shapes within which vectors are dropped.")
    taps: list[Tap] | Path = Field(default_factory=list, description="Known pressures, as a list or a table.")
    reference: Reference | None = Field(default=None, description="What sets the pressure's level, instead of taps.")
    boxes: list[tuple[Vector, Vector]] | None = Field(
        default=None, description="Control volumes, by two corners each. By default each wall has one."
    )
    probes: list[Vector] = Field(default_factory=list, description="Points at which results are tabulated.")
    lines: list[Line] = Field(default_factory=list, description="Lines along which results are tabulated.")
    check_taps: list[Tap] | Path = Field(default_factory=list, description="Taps that are compared, and not fitted.")

    @field_validator("frames", mode="before")
    @classmethod
    def _range(cls, given: Any) -> Any:
        if isinstance(given, list | tuple | None):
            return given
        if not (match := re.fullmatch(r"\s*(-?\d{1,9})?\s*:\s*(-?\d{1,9})?\s*", str(given))):
            raise ValueError("give the first frame and the one after the last, counted from 0, as in 10:30")
        return match.groups()

    @property
    def metres_per_unit(self) -> float:
        """Of the geometry."""
        try:
            unit = parse_unit(self.geometry_unit)
        except InputError as error:
            raise InputError(f"geometry_unit: {error}. Use m, mm or px.") from None
        if unit.length + unit.pixel != 1 or unit.time or unit.frame or (unit.pixel and self.pixel_size is None):
            raise InputError("geometry_unit must be a length such as mm, or px together with pixel_size.")
        return unit.factor * (self.pixel_size or 1.0) ** unit.pixel

    @property
    def bodies(self) -> dict[str, Shape]:
        """The shapes that have loads, by their names: the walls, and then the masks that move."""
        walls: dict[str, Shape] = {f"walls.{index}": wall for index, wall in enumerate(self.walls)}
        return walls | {f"masks.{index}": mask for index, mask in enumerate(self.masks) if mask.moves}

    @property
    def method_settings(self) -> Settings:
        return make_settings(self.method, self.settings, self.solver)

    @property
    def moves(self) -> bool:
        return any(shape.moves for shape in self.bodies.values())

    @property
    def source(self) -> str:
        """The names of the first and the last file."""
        names = self.file_names()
        return ", ".join(dict.fromkeys([names[0], names[-1]]))

    def file_names(self) -> list[str]:
        """With any folders that tell the files apart."""
        files = [file.absolute() for file in self.files]
        shared = os.path.commonpath([file.parent for file in files])
        return [printable(file.relative_to(shared).as_posix()) for file in files]

    @property
    def inputs(self) -> list[Path]:
        """Every file that is read."""
        return [*with_neighbours(self.files), *self.geometry_files]

    @property
    def geometry_files(self) -> list[Path]:
        shapes = [*self.walls, *self.openings, *self.masks]
        given = (self.taps, self.check_taps)
        tapped = [part for taps in given for part in ([taps] if isinstance(taps, Path) else [t.pressure for t in taps])]
        masked = self.files if any(shape.outlines == "mask" for shape in shapes) else []
        tables = [path for path in tapped if isinstance(path, Path)]
        return [*(path for shape in shapes for path in shape.files), *tables, *masked]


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
        # Where a list or a file will do, the complaint that a list is no file does not help.
        first = min(error.errors(), key=lambda found: found["type"] in ("path_type", "list_type"))
        position = ".".join(str(part) for part in first["loc"] if "[" not in str(part) and "-" not in str(part))
        if first["type"] == "missing" and len(first["loc"]) == 1:
            option = "the files" if position == "files" else f"--{position}"
            raise InputError(f"{position} is missing. Pass {option}, or put it in a case file.") from None
        raise InputError(f"{position} is invalid: {first['msg'].removeprefix('Value error, ').lower()}.") from None
    require_dynamic_viscosity(case.density, case.viscosity)
    if case.taps and case.reference:
        raise InputError("taps and reference both set the reference pressure. Give one of them.")
    if (case.convection_velocity is None) == (case.model == "taylor") and case.model is not None:
        raise InputError("convection_velocity goes with model taylor, and that model needs it.")
    if case.expansion is not None and not any(case.gravity or []):
        raise InputError("expansion gives buoyancy, which needs gravity. Pass --gravity.")
    if case.reference_temperature is not None and case.expansion is None:
        raise InputError("reference_temperature goes with expansion. Give both, or neither.")
    if case.gas and case.reference and case.reference.free_stream_speed not in (None, case.gas.speed):
        raise InputError("gas and reference give different speeds of the free stream. Make them agree.")
    if case.check_taps and not case.bodies:
        raise InputError("check_taps are drawn over a wall's pressure. Declare the wall, or make them probes.")
    if case.at and case.at != sorted(set(case.at)):
        raise InputError("at must list its times in ascending order.")
    _ = case.reading(), case.method_settings
    if case.crop and "crop" in overrides:
        case = case.model_copy(update={"crop": tuple([x / case.metres_per_unit for x in end] for end in case.crop)})
    return case.model_copy(update={"files": expand(case.files)})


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

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        """YAML would take 10:30 for 630, as minutes and seconds."""
        is_range = isinstance(value, str) and ":" in value
        return "tag:yaml.org,2002:str" if is_range else super().resolve(kind, value, implicit)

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
    for key in ("taps", "check_taps"):
        if isinstance(given.get(key), str):
            given[key] = path.parent / given[key]
    for key in ("walls", "openings", "masks", "taps", "check_taps"):
        for entry in given[key] if isinstance(given.get(key), list) else []:
            for name in entry.keys() & set(FILE_KEYS) if isinstance(entry, dict) else ():
                if isinstance(_number(entry[name]), str) and (name, entry[name]) != ("outlines", "mask"):
                    entry[name] = path.parent / entry[name]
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
