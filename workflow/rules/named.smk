# The report of a run that has a name=, in its own folder.


localrules:
    named_report,


rule named_report:
    input:
        errors="results/{study}/errors.nc",
        figures="results/{study}/figures",
    output:
        page="results/{study}/report.html",
        summary="results/{study}/summary.txt",
    log:
        "results/{study}/logs/report.log",
    resources:
        mem_mb=400,
        runtime=10,
    shell:
        call("report") + " {output.page:q} {output.summary:q} {input.errors:q}"
