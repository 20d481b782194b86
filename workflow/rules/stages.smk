# sample → cluster → velocity → pressure → evaluate. A job computes one batch of a stage.
# Batches are named by a digest of their settings and code, so changed work is a missing file.

from rbfp._study.tasks import STAGES

for stage in STAGES:

    rule:
        name:
            stage
        input:
            RUN.batch_inputs(stage),
        output:
            f"results/{{study}}/work/{stage}/{{batch}}.npz",
        log:
            f"results/{{study}}/logs/{stage}/{{batch}}.log",
        threads: RUN.batch_threads(stage)
        resources:
            mem_mb=RUN.batch_resource(stage, "mem_mb"),
            runtime=RUN.batch_resource(stage, "minutes"),
        shell:
            call("rbfp._study.commands:run_batch") + " {output:q}"
