# A search for the best settings: snakemake --cores 8 --config study=vortex optimize=pressure_error samples=64 …


checkpoint search:
    """Choose the next points from the errors of those so far. Runs rbfp.study.planning.search.plan_round."""
    input:
        description="results/{study}/work/plans/{search}.json",
        results=RUN.earlier_rounds,
    output:
        "results/{study}/work/plans/{search}-{round}.json",
    log:
        "results/{study}/logs/search/{search}-{round}.log",
    wildcard_constraints:
        search=r"[0-9a-f]+",
        round=r"\d+",
    localrule: True
    resources:
        mem_mb=600,
        runtime=10,
    shell:
        call("search") + " {input.description:q} {wildcards.round:q} {output:q}"
