"""What rbfp writes is read back equal, and a damaged copy gives a result or an InputError."""

import contextlib

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfp
from rbfp.case import writers

pytestmark = pytest.mark.filterwarnings("ignore::rbfp.TrustWarning")
SUFFIXES = [".csv", ".dat", ".vtk", ".vtu", ".mat"]


def written(folder, suffix, seed):
    """The file's bytes, and its rows of positions and velocities."""
    rng = np.random.default_rng(seed)
    dimension, count = rng.integers(2, 4), rng.integers(8, 20)
    rows = rng.normal(size=(count, 2 * dimension)) * 10.0 ** rng.integers(-5, 3)
    names = [*"xyz"[:dimension], *"uvw"[:dimension]]
    columns = {
        n: ("point", own, {"units": "m" if n in "xyz" else "m s-1"}) for n, own in zip(names, rows.T, strict=True)
    }
    dataset = xr.Dataset(columns | {"p": ("point", rows[:, 0], {"units": "Pa"})}).set_coords(names[:dimension])
    writers.write(dataset, path := folder / f"written{suffix}")
    return path.read_bytes(), rows


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=10)
@given(seed=st.integers(0, 10**6))
def test_what_is_written_is_read_back(read, tmp_path_factory, suffix, seed):
    content, rows = written(tmp_path_factory.getbasetemp(), suffix, seed)
    data = read(content)
    np.testing.assert_allclose(np.hstack([data.points, data.velocity]), rows, rtol=1e-9)


@pytest.mark.parametrize("suffix", SUFFIXES[:-1])
def test_a_damaged_file_gives_a_result_or_an_input_error(read, tmp_path, suffix):
    content, rng, refused = written(tmp_path, suffix, 0)[0], np.random.default_rng(0), 0
    pieces = [b"", b"\n", b'"', b"-", b"9" * 12, b"1e999", b"*", b"nan", b",", b"=", b"ZONE ", b"\xff", b"0"]
    for _ in range(120):
        start = int(len(content) * rng.uniform() ** 2)
        stop = start + rng.choice([0, 1, 5, len(content)])
        refused += 1
        with contextlib.suppress(rbfp.InputError):
            assert np.isfinite(
                read(content[:start] + pieces[rng.integers(len(pieces))] + content[stop:]).velocity
            ).all()
            refused -= 1
    assert 0 < refused < 120
