# camera → sample → cluster → velocity → pressure → evaluate. A job computes one batch of a stage.
# Batches are named by a digest of their settings and code, so changed work is a missing file.

from rbfp.workflow import STAGES

for stage in STAGES:
    folder = "results/{study}/work/" + stage

    rule:
        name:
            stage
        input:
            RUN.job_inputs(folder),
        output:
            folder + "/{batch}.npz",
        log:
            f"results/{{study}}/logs/{stage}/{{batch}}.log",
        threads: RUN.job_threads(folder)
        resources:
            mem_mb=RUN.job_resource(folder, "mem_mb"),
            runtime=RUN.job_resource(folder, "minutes"),
        shell:
            call("run_batch") + " {output:q}"
