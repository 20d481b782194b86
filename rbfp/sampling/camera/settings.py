"""The keys under `camera.`."""

from dataclasses import dataclass

from rbfp import checks as check


@dataclass(frozen=True)
class CameraSettings:
    """docs/configuration.md explains each. The last two describe the correlation, and the others the images."""

    diameter: float = 2.5
    pulse_separation: float | None = None
    image_noise: float = 0.02
    loss: float = 0.05
    window: int = 32
    overlap: float = 0.75

    def __post_init__(self) -> None:
        check.number("camera.diameter", self.diameter, 0.5, 20)
        if self.pulse_separation is not None:
            check.number("camera.pulse_separation", self.pulse_separation, strict=True)
        check.number("camera.image_noise", self.image_noise)
        check.number("camera.loss", self.loss, 0, 1)
        check.number("camera.window", self.window, 8, 256)
        check.number("camera.overlap", self.overlap, 0, 0.9)

    @property
    def step(self) -> int:
        """The pixels between vectors."""
        return max(1, round(self.window * (1 - self.overlap)))

    @property
    def of_images(self) -> tuple[float | None, ...]:
        return self.diameter, self.pulse_separation, self.image_noise, self.loss
