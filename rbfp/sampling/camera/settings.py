"""The keys under `camera.`."""

from dataclasses import dataclass

from rbfp import checks as check
from rbfp.keys import key


@dataclass(frozen=True)
class CameraSettings:
    """The last two keys describe the correlation, and the others the images."""

    diameter: float = key(2.5, "The diameter of a particle's image at 1/e², in pixels.", "particle diameter [pixels]")
    pulse_separation: float | None = key(
        None, "In seconds. By default the fastest particles move 8 pixels.", "pulse separation [s]"
    )
    image_noise: float = key(
        0.02, "The standard deviation of a pixel, as a fraction of the brightest particles' peak.", "image noise"
    )
    loss: float = key(
        0.05,
        "The fraction of the particles that leave the sheet between the pulses, and are replaced.",
        "loss of pairs",
    )
    window: int = key(32, "The side of the interrogation window, in pixels.", "interrogation window [pixels]")
    overlap: float = key(0.75, "The fraction of the window that neighbours have in common.", "overlap of the windows")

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
