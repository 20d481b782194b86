from rbfp.workflow import job_digest


rule turbulence_truth:
    """Simulate homogeneous turbulence. Runs rbfp.flows.turbulence.write_truth."""
    output:
        "results/truth/turbulence_{dimensions}_{cells}_{viscosity}_{realisation}.npz",
    log:
        "results/truth/turbulence_{dimensions}_{cells}_{viscosity}_{realisation}.log",
    params:
        code=job_digest("turbulence_truth"),
    resources:
        mem_mb=lambda wildcards, attempt: attempt * (400 + int(wildcards.cells) ** int(wildcards.dimensions) // 500),
        runtime=lambda wildcards: 5 + int(wildcards.cells) ** (int(wildcards.dimensions) + 1) // 2_000_000,
    shell:
        call("turbulence_truth") + " {output:q} {wildcards.dimensions:q} {wildcards.cells:q} {wildcards.viscosity:q} {wildcards.realisation:q}"
