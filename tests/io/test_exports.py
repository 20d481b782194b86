"""Files in the layouts of other programs. These tests skip unless RBFP_TEST_DATA names their folder."""

import csv
import json
import warnings

import numpy as np
import pytest

import rbfp


def outcome(path, options):
    """What the columns of expected.csv describe, and the warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rbfp.TrustWarning)
        try:
            data = rbfp.read(path, **options)
        except rbfp.InputError as error:
            return {"vectors": "refused"}, [str(error)]
    return {
        "vectors": len(data.points),
        "frames": 1 if data.frame is None else len(np.unique(data.frame)),
        "largest_x": data.points[:, 0].max(),
        "largest_speed": np.linalg.norm(data.velocity, axis=1).max(),
    }, data.warnings


@pytest.mark.parametrize("folder", ["exports", "exports_2", "geometry"])
def test_every_export_has_its_expected_values(data, folder):
    with (data / folder / "expected.csv").open() as file:
        rows, wrong = list(csv.DictReader(file, delimiter=";", quoting=csv.QUOTE_NONE)), []
    for row in rows:
        scale = {"pixel_size": 1e-4, "frame_interval": 1e-3}
        options = scale if row["options"] == "px" else json.loads(row["options"] or "{}")
        found, messages = outcome(data / folder / row["file"], options)
        if row["vectors"] in ("warns", "refused"):
            right = found["vectors"] == "refused" if row["vectors"] == "refused" else "'flag'" in messages[0]
        else:
            right = all(value == pytest.approx(float(row[key]), rel=0.02) for key, value in found.items() if row[key])
            right &= not row["vectors"] or found["vectors"] == int(row["vectors"])
        if not right or any("continuity" in message for message in messages):
            wrong.append((row["file"], found, messages))
    assert len(rows) > 3 and not wrong, "\n".join(map(str, wrong))
