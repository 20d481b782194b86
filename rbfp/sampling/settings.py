"""The keys of a study that say how a flow is measured."""

import math
from dataclasses import dataclass, replace
from typing import Any

from rbfp import checks as check
from rbfp.errors import InputError
from rbfp.keys import key

MODELS = ("steady", "rans", "acceleration", "frames", "taylor", "tracks")


@dataclass
class Sampling:
    """How a flow becomes measurements."""

    particles: int | None = key(None, "The number of particles. A flow's file sets it.", "particles")
    ppp: float | None = key(None, "Particles per pixel, instead of `particles`.", "seeding [particles per pixel]")
    pixels: int = key(1024**2, "The pixels that cover the flow's bounds.", "pixels")
    seed: int = key(0, "The seed of the positions and the noise.", "seed")
    holdout: float = key(
        0.0,
        "The fraction of the particles that the method does not see. Errors are then measured there.",
        "held-out fraction",
    )
    use_boundaries: bool = key(True, "Whether the method is told the flow's boundaries.", "boundaries given")
    noise: float = key(0.0, "The size q of the noise.", "noise q")
    noise_model: str = key(
        "uniform",
        "A file in `conf/noise_model/`. `uniform` is the paper's u(1 + qw), with w in [−1, 1] for each component. "
        "`gaussian` adds a standard deviation of q times the rms speed. `camera` correlates particle images.",
        "noise model",
    )
    outliers: float = key(0.0, "The fraction of the vectors that are replaced by random ones.", "fraction of outliers")
    depth_noise: float = key(
        1.0, "In a volume, the noise along z over that along x and y.", "noise in depth over that in the plane"
    )
    noise_correlation: float = key(
        0.0,
        "The distance L, m, over which noise is correlated, as exp(−r²/L²). Frames stay independent.",
        "correlation length of the noise [m]",
    )
    particle_lag: float = key(
        0.0,
        "The response time of heavy particles, s. They have the velocity that their fluid had so much earlier.",
        "response time of the particles [s]",
    )
    calibration_error: float = key(
        0.0,
        "The relative error of the length scale. It stretches velocities, and positions about the centre of the first "
        "wall, or else of the flow. Boundaries keep their true size.",
        "relative error of the length scale",
    )
    wall_offset: float = key(
        0.0,
        "The distance, m, by which walls are declared in the wrong place, along the diagonal of the axes. "
        "Loads are read on the declared wall.",
        "offset of the declared wall [m]",
    )
    gap: float = key(0.0, "The distance from the walls within which there are no vectors, m.", "gap at the wall [m]")
    model: str = key("steady", f"The momentum balance: {', '.join(MODELS)}. `tracks` sees only positions.", "model")
    frame_interval: float | None = key(
        None, "The seconds between frames. By default it is the time step of a stored flow.", "frame interval [s]"
    )
    frames: int = key(3, "The frames that are recorded.", "frames")
    window: int | None = key(None, "How many of the frames are used. By default, what the data support.", "frames used")
    position_noise: float = key(0.0, "The standard deviation of a position in `tracks`, m.", "position noise [m]")
    judge: str = key(
        "middle",
        "The frames at which a series is judged: `middle`, or `inner` for all but the first and the last. "
        "Errors are then the rms over those frames.",
        "judged frames",
    )

    def check(self) -> None:
        for name in ("noise", "gap", "seed", "depth_noise", "noise_correlation", "particle_lag"):
            check.number(name, getattr(self, name))
        check.number("calibration_error", self.calibration_error, -0.5, 0.5)
        check.number("wall_offset", self.wall_offset, -math.inf)
        check.number("pixels", self.pixels, 1)
        check.number("outliers", self.outliers, 0, 0.5)
        check.number("holdout", self.holdout, 0, 0.9)
        if self.particles is not None:
            check.number("particles", self.particles, 1)
        if self.ppp is not None:
            check.number("ppp", self.ppp, 0, 1, strict=True)
        if self.judge not in ("middle", "inner"):
            raise check.unknown_key("value of judge", self.judge, ("middle", "inner"))
        if self.judge == "inner" and not (self.is_series and self.frames > 2):
            raise InputError("judge=inner needs model=frames or model=tracks, and at least three frames.")
        if self.model not in MODELS:
            raise check.unknown_key("model", self.model, MODELS)
        if self.noise_model == "camera":
            self._check_camera()
        if self.is_series:
            check.number("frames", self.frames, 2 if self.model == "frames" else 3, check.MOST_FRAMES)
            check.number("position_noise", self.position_noise)
            check.window(self.window)
            check.number("frame_interval", self.frame_interval, strict=True)

    def _check_camera(self) -> None:
        if self.model in ("acceleration", "tracks"):
            raise InputError(f"A camera's two pulses give no accelerations for model={self.model}. Set model=frames.")
        if self.holdout:
            raise InputError("A camera's errors are always measured between its vectors. Set holdout=0.")
        if self.window is not None and self.model != "frames":
            raise InputError("In a file, window counts frames. Write the camera's as 'camera: {window: 32}'.")

    @property
    def is_series(self) -> bool:
        return self.model in ("frames", "tracks")

    @property
    def times(self) -> dict[int, float]:
        """The time of each frame, s, by its step from the middle one."""
        steps = range(-(self.frames // 2), (self.frames + 1) // 2) if self.is_series else [0]
        return {step: step * (self.frame_interval or 0.0) for step in steps}

    @property
    def judged_steps(self) -> list[int]:
        return list(self.times)[1:-1] if self.judge == "inner" else [0]

    def essential(self) -> "Sampling":
        """Without the keys that cannot act, so that points which differ only in those share their work."""
        idle: dict[str, Any] = {"noise": 0.0, "outliers": 0.0} if self.model == "tracks" else {"position_noise": 0.0}
        if not self.is_series:
            idle |= {"frame_interval": None, "frames": 3, "window": None}
        if not (self.position_noise if self.model == "tracks" else self.noise):
            idle |= {"depth_noise": 1.0, "noise_correlation": 0.0}
        return replace(self, **idle)

    def count(self, capacity: int | None) -> int:
        """The particles to draw, held-out ones included. By default they are all that the flow has, its `capacity`."""
        count = self.particles if self.ppp is None else int(self.ppp * self.pixels + 1e-9)
        count = capacity if count is None else count
        if count is None:
            raise InputError("Set particles or ppp: this flow has no particle count of its own.")
        return count

    def held_out(self, count: int) -> int:
        return round(self.holdout * count)
