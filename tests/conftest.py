import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import rbfp
from rbfp import flows
from rbfp.cli.main import main
from rbfp.flows.turbulence import write_truth

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def data():
    """The folder of other people's files."""
    folder = os.environ.get("RBFP_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RBFP_TEST_DATA does not name a folder")
    return Path(folder).resolve()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def studies(folder, monkeypatch):
    """A working directory from `rbfp init`, whose modules are forgotten afterwards."""
    assert main(["init", "."]) == 0
    monkeypatch.syspath_prepend(folder)
    yield folder
    for name in [name for name in sys.modules if name.partition(".")[0] == "workflow"]:
        del sys.modules[name]


@pytest.fixture(scope="session")
def turbulence(tmp_path_factory):
    """A small 2D simulation."""
    path = tmp_path_factory.mktemp("truth") / "turbulence.npz"
    write_truth(path, 2, 128, 0.006, 0)
    flow = flows.Turbulence(viscosity=0.006, cells=128, size=5.0)
    flow.inputs = lambda: [path]
    return flow


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Reads text or bytes as a file without an extension."""
    path = tmp_path_factory.mktemp("read") / "vectors"

    def read_content(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return rbfp.read(path, **options)

    return read_content
