# A series of measured frames: snakemake --cores 8 --config case=CASE.yaml


rule series_tune:
    """Learn the settings from the first frames. Runs rbfp.case.batches.tune."""
    input:
        "results/series/{name}/work/{batch}.json",
    output:
        "results/series/{name}/work/{batch}.tuning",
    log:
        "results/series/{name}/logs/{batch}.log",
    threads: RUN.job_threads("results/series/{name}/work")
    resources:
        mem_mb=RUN.job_resource("results/series/{name}/work", "mem_mb"),
        runtime=RUN.job_resource("results/series/{name}/work", "minutes"),
    shell:
        call("series_tune") + " {input:q} {output:q}"


rule series_batch:
    """Compute the pressure of some consecutive frames. Runs rbfp.case.batches.solve_batch."""
    input:
        job="results/series/{name}/work/{batch}.json",
        tuning=RUN.job_value("results/series/{name}/work", "tuning"),
    output:
        "results/series/{name}/work/{batch}.nc",
    log:
        "results/series/{name}/logs/{batch}.log",
    threads: RUN.job_threads("results/series/{name}/work")
    resources:
        mem_mb=RUN.job_resource("results/series/{name}/work", "mem_mb"),
        runtime=RUN.job_resource("results/series/{name}/work", "minutes"),
    shell:
        call("series_batch") + " {input.job:q} {input.tuning:q} {output:q}"


rule series_join:
    """Write all frames to one file, with their tables and pictures. Runs rbfp.case.batches.join."""
    input:
        job=lambda _: RUN.join,
        parts=RUN.job_value("results/series/{name}/work", "parts", batch="join"),
    output:
        series="results/series/{name}/pressure.nc",
        summary="results/series/{name}/summary.txt",
    log:
        "results/series/{name}/logs/join.log",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=60,
    shell:
        call("series_join") + " {input.job:q} {output.series:q} {output.summary:q}"
