from rbfp.workflow import job_digest


rule cylinder_truth:
    """Solve the steady flow round a cylinder in a channel. Runs rbfp.flows.cylinder.write_truth."""
    output:
        "results/truth/cylinder_{density}_{viscosity}_{cells}.npz",
    log:
        "results/truth/cylinder_{density}_{viscosity}_{cells}.log",
    params:
        code=job_digest("cylinder_truth"),
    resources:
        mem_mb=lambda wildcards, attempt: attempt * (400 + int(wildcards.cells) ** 2),
        runtime=lambda wildcards: 5 + int(wildcards.cells) ** 3 // 30000,
    shell:
        call("cylinder_truth") + " {output:q} {wildcards.density:q} {wildcards.viscosity:q} {wildcards.cells:q}"
