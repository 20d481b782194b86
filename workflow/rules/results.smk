# gather → figures → report. They are light, and run where Snakemake runs.


localrules:
    gather,
    figures,
    report,


rule gather:
    """Collect the errors of all points in one grid, and write its tables. Runs rbfp.study.commands.gather."""
    input:
        plan=RUN.plan,
        results=RUN.archives("result"),
    output:
        grid="results/{study}/errors.nc",
        tables=["results/{study}/errors.csv", "results/{study}/summary.md", "results/{study}/summary.tex"],
    log:
        "results/{study}/logs/gather.log",
    resources:
        mem_mb=400,
        runtime=10,
    shell:
        call("gather") + " {input.plan:q} {output.grid:q}"


rule figures:
    """Draw the errors, and the fields of selected points. Runs rbfp.study.commands.figures."""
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
    """Answer the question of each study on one page. Runs rbfp.study.commands.report."""
    input:
        errors=expand("results/{study}/errors.nc", study=list(RUN.plans)),
        figures=expand("results/{study}/figures", study=list(RUN.plans)),
    output:
        page=RUN.report_folder / "report.html",
        summary=RUN.report_folder / "summary.txt",
    log:
        RUN.report_folder / "report.log",
    resources:
        mem_mb=400,
        runtime=10,
    shell:
        call("report") + " {output.page:q} {output.summary:q} {input.errors:q}"
