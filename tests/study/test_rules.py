"""The shipped rules lead a reader to the code that they run."""

import re
from pkgutil import resolve_name

from helpers import ROOT, snakemake
from rbfp.cli.main import main
from rbfp.study.planning.compose import load_study
from rbfp.study.planning.tasks import Tasks

RULES = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "workflow/rules").glob("*.smk"))
DESCRIPTIONS = dict(re.findall(r'^rule (\w+):\n    """(.*?)"""', RULES, re.M | re.S))


def named_by(rule):
    return [resolve_name(name) for name in re.findall(r"rbfp(?:\.\w+)+", DESCRIPTIONS[rule])]


def test_every_rule_names_code_that_exists():
    for rule in re.findall(r"^rule (\w+):", RULES, re.M):
        assert named_by(rule), rule


def test_each_stage_names_the_functions_that_its_points_run():
    tasks = Tasks()
    for point in load_study(ROOT / "conf", "vortex", "method=poisson,coupled noise_model=uniform,camera").points:
        tasks.add(point)
    for stage, items in tasks.items.items():
        assert items and all(item.step in named_by(stage) for item in items.values()), stage


def test_the_linter_asks_for_nothing_but_environments(folder):
    assert main(["init", "."]) == 0
    findings = re.findall(r"^ +\* (.*)", snakemake(folder, "--lint", check=False), re.M)
    assert set(findings) == {"Specify a conda environment or container for each rule.:"}
