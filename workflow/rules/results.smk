# gather → figures → report. They are light, and run where Snakemake runs.


rule gather:
    """Collect the errors of all points in one grid, and write its tables. Runs rbfp.study.commands.gather."""
    input:
        plan=RUN.plan,
        results=RUN.archives("result"),
    output:
        grid="results/{study}/errors.nc",
        table=report("results/{study}/errors.csv", caption="../report/errors.rst", category="{study}", labels={"name": "errors.csv"}),
        markdown=report("results/{study}/summary.md", caption="../report/summary.rst", category="{study}", labels={"name": "summary.md"}),
        latex=report("results/{study}/summary.tex", caption="../report/summary.rst", category="{study}", labels={"name": "summary.tex"}),
    log:
        "results/{study}/logs/gather.log",
    localrule: True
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
        report(
            directory("results/{study}/figures"),
            patterns=["{figure}.png"],
            caption="../report/figure.rst",
            category="{study}",
            labels={"name": "{figure}"},
        ),
    log:
        "results/{study}/logs/figures.log",
    params:
        captions=RUN.captions,
    localrule: True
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
        page=report(RUN.report_folder / "report.html", caption="../report/page.rst", category="Answers"),
        summary=RUN.report_folder / "summary.txt",
    log:
        RUN.report_folder / "report.log",
    localrule: True
    resources:
        mem_mb=400,
        runtime=10,
    shell:
        call("report") + " {output.page:q} {output.summary:q} {input.errors:q}"
