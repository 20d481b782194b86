"""The keys of a study that say how a flow is measured."""

from dataclasses import dataclass, replace

from rbfp import checks as check
from rbfp.errors import InputError

NOISE_MODELS = ("uniform", "gaussian", "camera")
MODELS = ("steady", "rans", "acceleration", "frames", "taylor", "tracks")


@dataclass
class Sampling:
    """How a flow becomes measurements."""

    particles: int | None = None
    ppp: float | None = None
    pixels: int = 1024**2
    seed: int = 0
    holdout: float = 0.0
    use_boundaries: bool = True
    noise: float = 0.0
    noise_model: str = "uniform"
    outliers: float = 0.0
    model: str = "steady"
    frame_interval: float | None = None
    frames: int = 3
    window: int | None = None
    position_noise: float = 0.0
    gap: float = 0.0

    def check(self) -> None:
        check.number("noise", self.noise)
        check.number("gap", self.gap)
        check.number("seed", self.seed)
        check.number("pixels", self.pixels, 1)
        check.number("outliers", self.outliers, 0, 0.5)
        check.number("holdout", self.holdout, 0, 0.9)
        if self.particles is not None:
            check.number("particles", self.particles, 1)
        if self.ppp is not None:
            check.number("ppp", self.ppp, 0, 1, strict=True)
        if self.noise_model not in NOISE_MODELS:
            raise check.unknown_key("noise_model", self.noise_model, NOISE_MODELS)
        if self.model not in MODELS:
            raise check.unknown_key("model", self.model, MODELS)
        if self.noise_model == "camera":
            self._check_camera()
        if self.model in ("frames", "tracks"):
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
    def times(self) -> dict[int, float]:
        """The time of each frame, s, by its step from the one that is judged."""
        steps = range(-(self.frames // 2), (self.frames + 1) // 2) if self.model == "frames" else [0]
        return {step: step * (self.frame_interval or 0.0) for step in steps}

    def essential(self) -> "Sampling":
        """Without the keys that its model ignores, so that points which differ only in those share their work."""
        if self.model not in ("frames", "tracks"):
            return replace(self, frame_interval=None, frames=3, window=None, position_noise=0.0)
        return replace(self, position_noise=0.0) if self.model == "frames" else replace(self, noise=0.0, outliers=0.0)

    def count(self, capacity: int | None) -> int:
        """The particles to draw from a flow that has at most `capacity`, held-out ones included."""
        count = self.particles if self.ppp is None else int(self.ppp * self.pixels + 1e-9)
        count = capacity if count is None else count
        if count is None:
            raise InputError("Set particles or ppp: this flow has no particle count of its own.")
        if capacity is not None and count > capacity:
            raise InputError(f"particles is {count}, but the flow has only {capacity} points.")
        return count

    def held_out(self, count: int) -> int:
        return round(self.holdout * count)
