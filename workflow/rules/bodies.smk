from rbfp.workflow import job_digest


rule body_truth:
    """Simulate the unsteady flow round a cylinder or a foil. Runs rbfp.flows.bodies.write_truth."""
    output:
        "results/truth/body_{body}_{viscosity}_{cells}.npz",
    log:
        "results/truth/body_{body}_{viscosity}_{cells}.log",
    params:
        code=job_digest("body_truth"),
    resources:
        mem_mb=lambda wildcards, attempt: attempt * (500 + int(wildcards.cells) ** 2 // 5),
        runtime=lambda wildcards: 5 + int(wildcards.cells) ** 3 // 15000,
    shell:
        call("body_truth") + " {output:q} {wildcards.body:q} {wildcards.viscosity:q} {wildcards.cells:q}"


rule sphere_truth:
    """Simulate the flow round a surging sphere. Runs rbfp.flows.surging.write_truth."""
    output:
        "results/truth/sphere_{viscosity}_{cells}.npz",
    log:
        "results/truth/sphere_{viscosity}_{cells}.log",
    params:
        code=job_digest("sphere_truth"),
    resources:
        mem_mb=lambda wildcards, attempt: attempt * (500 + int(wildcards.cells) ** 2 // 20),
        runtime=lambda wildcards: 5 + int(wildcards.cells) ** 3 // 200000,
    shell:
        call("sphere_truth") + " {output:q} {wildcards.viscosity:q} {wildcards.cells:q}"
