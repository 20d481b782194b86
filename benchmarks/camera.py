"""The virtual camera's correlation beside OpenPIV's, on the same images: python benchmarks/camera.py

OpenPIV is under the GPL, so it is only run here, and is no dependency of rbfp: pip install openpiv
"""

import time
from collections.abc import Callable

import numpy as np

from rbfp import flows
from rbfp.sampling.camera.correlation import correlate
from rbfp.sampling.camera.images import Sensor, expose, pulse_separation
from rbfp.sampling.camera.settings import CameraSettings


def by_openpiv(images: np.ndarray, window: int, step: int) -> tuple[np.ndarray, np.ndarray]:
    """Three passes with its own deformation, median test and replacement."""
    from openpiv import windef

    settings = windef.PIVSettings()
    first = max(window, 48)
    settings.windowsizes, settings.num_iterations = (first, window, window), 3
    settings.overlap = first // 2, window // 2, window - step
    settings.sig2noise_validate = False
    first_image, second_image = images.astype(np.float32)
    columns, rows, across, along, _ = windef.first_pass(first_image, second_image, settings)
    across, along = np.ma.masked_array(across, mask=np.ma.nomask), np.ma.masked_array(along, mask=np.ma.nomask)
    flags = windef.validation.typical_validation(across, along, np.ones(across.shape), settings)
    across, along = windef.filters.replace_outliers(across, along, flags)
    for index in (1, 2):
        columns, rows, across, along, *_ = windef.multipass_img_deform(
            first_image, second_image, index, columns, rows, across, along, settings
        )
    # It counts from a pixel's corner.
    return np.stack([rows, columns], axis=-1) - 0.5, np.stack([np.ma.filled(along), np.ma.filled(across)], axis=-1)


def main(pixels: int = 1024, peer: Callable = by_openpiv, kinds: tuple = (flows.Vortex, flows.Shedding)) -> None:
    print(
        "| Flow | Particles per pixel | Window | rms error, px | OpenPIV's | Time over OpenPIV's |\n" + "|---" * 6 + "|"
    )
    for flow in (kind() for kind in kinds):
        sensor = Sensor.over(flow, pixels**2)
        for ppp, window in ((0.01, 32), (0.05, 16), (0.05, 32)):
            camera = CameraSettings(window=window)
            rng = np.random.default_rng(0)
            images = expose(flow, sensor, camera, flow.points_at(int(ppp * pixels**2), rng, 0.0), 0.0, rng)
            errors, seconds = [], []
            for method in (correlate, peer):
                start = time.perf_counter()
                centres, shifts = (own.reshape(-1, 2) for own in method(images, window, camera.step)[:2])
                seconds.append(time.perf_counter() - start)
                points = sensor.origin + sensor.pitch * centres
                fluid = flow.contains(points)
                exact = flow.velocity(points[fluid]) * pulse_separation(flow, sensor, camera) / sensor.pitch
                errors.append(np.sqrt(np.nanmean((shifts[fluid] - exact) ** 2)))
            name = type(flow).__name__
            print(
                f"| {name} | {ppp} | {window} | {errors[0]:.3f} | {errors[1]:.3f} | {seconds[0] / seconds[1]:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
