# A series of measured frames: snakemake --cores 8 --config case=CASE.yaml

SERIES = "results/series/{name}"


localrules:
    series_join,


rule series_tune:
    input:
        SERIES + "/work/{batch}.json",
    output:
        SERIES + "/work/{batch}.tuning",
    log:
        SERIES + "/logs/{batch}.log",
    threads: RUN.job_threads(SERIES + "/work")
    resources:
        mem_mb=RUN.job_resource(SERIES + "/work", "mem_mb"),
        runtime=RUN.job_resource(SERIES + "/work", "minutes"),
    shell:
        call("series_tune") + " {input:q} {output:q}"


rule series_batch:
    input:
        job=SERIES + "/work/{batch}.json",
        tuning=RUN.job_value(SERIES + "/work", "tuning"),
    output:
        SERIES + "/work/{batch}.nc",
    log:
        SERIES + "/logs/{batch}.log",
    threads: RUN.job_threads(SERIES + "/work")
    resources:
        mem_mb=RUN.job_resource(SERIES + "/work", "mem_mb"),
        runtime=RUN.job_resource(SERIES + "/work", "minutes"),
    shell:
        call("series_batch") + " {input.job:q} {input.tuning:q} {output:q}"


rule series_join:
    input:
        job=lambda _: RUN.join,
        parts=RUN.job_value(SERIES + "/work", "parts", batch="join"),
    output:
        series=SERIES + "/pressure.nc",
        summary=SERIES + "/summary.txt",
    log:
        SERIES + "/logs/join.log",
    resources:
        mem_mb=1000,
        runtime=60,
    shell:
        call("series_join") + " {input.job:q} {output.series:q} {output.summary:q}"
