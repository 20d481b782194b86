"""The shapes and the taps of a case file, as they are written there."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PositiveFloat, model_validator

from rbfp.case.patterns import expand

Vector = Annotated[list[float], Field(min_length=2, max_length=3)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
# The keys whose value may be a file's name.
FILE_KEYS = ("polygon", "polyline", "stl", "image", "motion", "outlines", "pressure")
_KINDS = ("circle", "sphere", "polygon", "polyline", "box", "stl", "image", "outlines")


class Strict(BaseModel):
    """A part of a case file. Unknown keys and numbers that are not finite are refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Ball(Strict):
    """A circle or a sphere."""

    centre: Vector
    radius: PositiveFloat


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int) else value


class Shape(Strict):
    """Exactly one of the kinds: at rest, rigid with its `motion`, or the `outlines` of one in each frame."""

    circle: Ball | None = Field(default=None, description="Its `centre` and its `radius`.")
    sphere: Ball | None = Field(default=None, description="Its `centre` and its `radius`.")
    polygon: Annotated[list[Pair], Field(min_length=3)] | Path | None = Field(
        default=None, description="Its corners, or a table of them. An airfoil may be in Selig's or Lednicer's order."
    )
    polyline: Annotated[list[Pair], Field(min_length=2)] | Path | None = Field(
        default=None, description="The corners of an open line, or a table of them."
    )
    box: tuple[Vector, Vector] | None = Field(default=None, description="Two opposite corners.")
    stl: Path | None = Field(default=None, description="An STL file, in text or binary.")
    image: Path | None = Field(default=None, description="A mask image. It needs `pixel_size` or a `scale`.")
    outlines: Literal["mask"] | Path | None = Field(
        default=None,
        union_mode="left_to_right",
        description="A 2D outline in each frame: a table, a pattern of files, or `mask` for the hole in the vectors.",
    )
    fluid: Literal["outside", "inside"] = Field(
        default="outside", description="The side of a closed shape on which the fluid lies."
    )
    motion: Path | list[list[float]] | None = Field(default=None, description="A table of a rigid motion, or its rows.")
    pivot: Vector | None = Field(
        default=None, description="The point that a motion places, and about which the moment is taken."
    )
    axis: Vector | None = Field(default=None, description="In a volume, what the angle of a motion turns about.")
    columns: dict[str, str | int] = Field(default_factory=dict, description="The columns of its table, where unclear.")
    body: Annotated[str | None, BeforeValidator(_as_text)] = Field(
        default=None, description="Which of several bodies in its file."
    )
    scale: float | Vector | None = Field(default=None, description="A factor on its own coordinates. It acts first.")
    turn: float = Field(default=0.0, description="A rotation about z, in degrees anticlockwise. It acts second.")
    shift: Vector | None = Field(default=None, description="A translation. It acts last.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_KINDS)}")
        if self.motion is not None and self.outlines is not None:
            raise ValueError("give only one of motion and outlines")
        return self

    @model_validator(mode="after")
    def _every_key_acts(self) -> Self:
        has_table = any(isinstance(given, Path) for given in (self.polygon, self.polyline, self.outlines))
        if self.axis is not None and self.motion is None:
            raise ValueError("axis is what the angle of a motion turns about")
        if self.body is not None and not has_table:
            raise ValueError("body chooses among those in a file of a polygon or of outlines")
        if self.columns and not (has_table or isinstance(self.motion, Path)):
            raise ValueError("columns goes with a table in a file")
        is_placed = self.scale is not None or self.turn or self.shift is not None
        if is_placed and (self.circle or self.sphere or self.box or self.outlines == "mask"):
            raise ValueError("scale, turn and shift go with a polygon, a polyline or a file")
        if self.scale is not None and not all(self.scale if isinstance(self.scale, list) else [self.scale]):
            raise ValueError("scale must not be 0")
        return self

    @property
    def moves(self) -> bool:
        return self.motion is not None or self.outlines is not None

    @property
    def files(self) -> list[Path]:
        given = (getattr(self, key, None) for key in FILE_KEYS)
        return [path for pattern in given if isinstance(pattern, Path) for path in expand([pattern])]


class WallShape(Shape):
    """A shape that is a wall, with its motion and its condition."""

    velocity: Vector | None = Field(default=None, description="That of a wall that slides along itself, m/s.")
    slip: bool = Field(default=False, description="Whether only the velocity along the normal is imposed.")

    @model_validator(mode="after")
    def _one_velocity(self) -> Self:
        if self.velocity is not None and self.moves:
            raise ValueError("give only one of velocity, motion and outlines")
        return self


class MaskShape(Shape):
    """A shape within which vectors are dropped."""

    @model_validator(mode="after")
    def _pivot_acts(self) -> Self:
        if self.pivot is not None and not self.moves:
            raise ValueError("a mask at rest has no loads, and so no pivot")
        return self


class OpenShape(Shape):
    """A shape that is an open edge of the fluid."""

    fluid: Literal["outside", "inside"] = "inside"

    @model_validator(mode="after")
    def _at_rest(self) -> Self:
        if self.moves or self.pivot is not None:
            raise ValueError("an opening has no motion, outlines or pivot")
        return self


class Tap(Strict):
    """A point of known pressure."""

    point: Vector = Field(description="Where it is.")
    pressure: float | list[float] | Path = Field(
        union_mode="left_to_right", description="In Pa: one value, one for each frame, or a table against time."
    )
    columns: dict[str, str | int] = Field(default_factory=dict, description="The columns of that table, where unclear.")

    @model_validator(mode="after")
    def _columns_act(self) -> Self:
        if self.columns and not isinstance(self.pressure, Path):
            raise ValueError("columns goes with a table in a file")
        return self
