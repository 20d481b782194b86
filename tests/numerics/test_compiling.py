"""A cache of compiled loops never gives a stale result, and never ends a run."""

import subprocess
import sys

import pytest

KERNEL = """
from rbfp.numerics.compiling import compiled
from mine.part import offset

@compiled
def shifted(x):
    return x + offset()
"""
PART = "import numba\n@numba.njit\ndef offset():\n    return {}\n"


@pytest.fixture
def result(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/kernel.py").write_text(KERNEL)
    (tmp_path / "mine/part.py").write_text(PART.format(1))
    program = "from mine.kernel import shifted; print(shifted(1), len(shifted.stats.cache_hits))"
    return lambda: subprocess.check_output([sys.executable, "-B", "-c", program], cwd=tmp_path, text=True).split()


def test_a_kernel_is_kept_until_its_cache_is_damaged_or_a_module_that_it_inlines_changes(result, tmp_path):
    assert (result(), result()) == (["2", "0"], ["2", "1"])
    for path in tmp_path.glob("mine/__pycache__/*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert result() == ["2", "0"]
    (tmp_path / "mine/part.py").write_text(PART.format(5))
    assert result() == ["6", "0"]
