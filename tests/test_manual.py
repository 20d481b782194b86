"""The manual's examples, tutorials and links."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import rbfp
import rbfp.flows
import rbfp.workflow
from helpers import ROOT

PUBLIC = {name: getattr(module, name) for module in (rbfp, rbfp.flows, rbfp.workflow) for name in module.__all__}


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if callable(value)])
def test_every_public_name_has_an_example_that_runs(name, folder, monkeypatch):
    monkeypatch.setenv("RBFP_PROJECT", ".")  # Run sets it.
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"np": np, "rbfp": rbfp}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def follow(page):
    """Do as a reader would: save the files, and run the commands and the programs."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    output, text = "", (ROOT / "docs" / page).read_text(encoding="utf-8")
    for verb, path, language, code in re.findall(
        r"(?:(Save|Add) this \w+ `(\S+)`:\n\n)?```(\w+)\n(.*?)```", text, re.S
    ):
        if path:
            with Path(path).open("a" if verb == "Add" else "x", encoding="utf-8") as file:
                file.write(code)
        elif language in ("sh", "python"):
            command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
            done = subprocess.run(command, env=environment, capture_output=True, text=True)
            assert not done.returncode, done.stdout + done.stderr
            output += done.stdout
    return output


def test_the_tutorial_on_a_recording_gives_the_foils_lift(folder):
    assert "Force" in follow("tutorial_recording.md") and Path("lift.png").exists()
    found = xr.load_dataset("foil.nc")
    # The simulation's own lift coefficients, in the first, the middle and the last frame.
    np.testing.assert_allclose(found["force"][::4, 0, 1] / 0.002, [-0.996, -0.485, 0.239], atol=0.1)
    assert 0.9 < found["wall_cp"][4].max() < 1.3


def test_the_tutorial_on_a_study_answers_its_question(folder):
    follow("tutorial_study.md")
    error = xr.load_dataset("results/plan/errors.nc")["pressure_error"]
    assert error.sel({"method": "coupled"}).min() < 0.05 < error.max()
    assert (
        "cheapest set-up with a pressure error within 5\u00a0% is ppp=0.04" in Path("results/report.html").read_text()
    )


def test_the_tutorial_on_a_method_finds_bernoulli_wrong_in_the_core(folder):
    distance = re.search(r"largest (\S+) m from the centre", follow("tutorial_method.md"))
    grid = xr.load_dataset("results/first/errors.nc")
    assert float(distance[1]) < 0.1 and not Path("results/compare/errors.nc").exists()
    assert grid["peak"].sel({"method": "coupled"}).max() < 0.05 < grid["peak"].sel({"method": "bernoulli"}).min()
    assert "times that of bernoulli, and lower on 6 of 6 samples" in Path("results/first/report.html").read_text()
    assert "bernoulli &" in Path("results/first/summary.tex").read_text()


def test_every_link_of_the_manual_leads_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
                assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], (
                    page.name
                )


def test_the_api_reference_lists_every_public_name():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    listed = set(re.findall(r":: rbfp\.(?:workflow\.)?(\w+)", page))
    assert {*rbfp.__all__, *rbfp.workflow.__all__} - listed == {"__version__"} and "automodule:: rbfp.flows" in page
