"""Sensitivity studies of pressure reconstruction. See docs/configuration.md.

    snakemake --cores 8
    snakemake --cores 8 --config study=vortex 'sweep=noise=0,0.1 seed=range(3)'
"""

from pathlib import Path

from rbfp._study.fingerprint import code_digest
from rbfp._study.run import Run, call

RUN = Run(workflow, config)


wildcard_constraints:
    study=r"[^/]+",
    batch=r"[0-9a-f]+",


rule all:
    input:
        "results/report.html",


# Every rule file is included, so a new flow's rule needs no edit here.
for rules in sorted(Path(workflow.basedir, "workflow", "rules").glob("*.smk")):

    include: rules


onsuccess:
    if workflow.is_main_process and Path("results/summary.txt").exists():
        print(Path("results/summary.txt").read_text(encoding="utf-8"), end="")
