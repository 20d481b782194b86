"""Sensitivity studies of pressure reconstruction. See docs/configuration.md.

    snakemake --cores 8
    snakemake --cores 8 --config study=vortex 'sweep=noise=0,0.1 seed=range(3)'
    snakemake --cores 8 --config case=frames.yaml

The steps of a study are in workflow/rules/stages.smk: sample, cluster, velocity, pressure and evaluate.
"""

from rbfp.workflow import Run, call, code_digest

RUN = Run(workflow, config)


report: "workflow/report/workflow.rst"


wildcard_constraints:
    study=r"[^/]+",
    name=r"[^/]+",
    batch=r"[0-9a-f]+",


rule all:
    """The report of the studies, or the pressure of a measured series."""
    input:
        RUN.target,


# Every rule file is included, so a new flow's rule needs no edit here.
for rules in sorted((RUN.folder / "workflow" / "rules").glob("*.smk")):

    include: rules


onsuccess:
    if workflow.is_main_process:
        print(RUN.summary(), end="")
