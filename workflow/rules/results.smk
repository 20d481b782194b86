# gather → figures → report. They are light, and run where Snakemake runs.


localrules:
    gather,
    figures,
    report,


rule gather:
    input:
        plan=RUN.plan,
        results=RUN.archives("result"),
    output:
        grid="results/{study}/errors.nc",
        tables=["results/{study}/" + table for table in ("errors.csv", "summary.md", "summary.tex")],
    log:
        "results/{study}/logs/gather.log",
    resources:
        mem_mb=400,
        runtime=10,
    shell:
        call("gather") + " {input.plan:q} {output.grid:q}"


rule figures:
    input:
        plan=RUN.plan,
        errors="results/{study}/errors.nc",
        fields=RUN.archives("figure"),
    output:
        directory("results/{study}/figures"),
    log:
        "results/{study}/logs/figures.log",
    resources:
        mem_mb=600,
        runtime=20,
    shell:
        call("figures") + " {input.plan:q} {input.errors:q} {output:q}"


rule report:
    input:
        errors=expand("results/{study}/errors.nc", study=list(RUN.plans)),
        figures=expand("results/{study}/figures", study=list(RUN.plans)),
    output:
        page="results/report.html",
        summary="results/summary.txt",
    log:
        "results/report.log",
    resources:
        mem_mb=400,
        runtime=10,
    shell:
        call("report") + " {output.page:q} {output.summary:q} {input.errors:q}"
