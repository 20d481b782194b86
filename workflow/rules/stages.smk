# sample → cluster → velocity → pressure → evaluate. A job computes one batch of sweep points.
# A batch is named by a digest of its settings and code, so changed work is a missing file.


rule sample:
    """Seed the flow with particles, add the measurement errors, and set the truth aside.

    Runs rbfp.study.stages.sample.sample, which calls rbfp.sampling.
    """
    input:
        RUN.job_inputs("results/{study}/work/sample"),
    output:
        "results/{study}/work/sample/{batch}.npz",
    log:
        "results/{study}/logs/sample/{batch}.log",
    threads: RUN.job_threads("results/{study}/work/sample")
    resources:
        mem_mb=RUN.job_resource("results/{study}/work/sample", "mem_mb"),
        runtime=RUN.job_resource("results/{study}/work/sample", "minutes"),
    shell:
        call("run_batch") + " {output:q}"


rule cluster:
    """Place the radial basis functions by multi-level k-means, for method=poisson only.

    Runs rbfp.study.stages.cluster.cluster, which calls rbfp.clustering.multilevel.cluster.
    """
    input:
        RUN.job_inputs("results/{study}/work/cluster"),
    output:
        "results/{study}/work/cluster/{batch}.npz",
    log:
        "results/{study}/logs/cluster/{batch}.log",
    threads: RUN.job_threads("results/{study}/work/cluster")
    resources:
        mem_mb=RUN.job_resource("results/{study}/work/cluster", "mem_mb"),
        runtime=RUN.job_resource("results/{study}/work/cluster", "minutes"),
    shell:
        call("run_batch") + " {output:q}"


rule velocity:
    """Fit the velocity by constrained least squares, for method=poisson only.

    Runs rbfp.study.stages.velocity.velocity, which calls rbfp.regression.constrained.regress_velocities.
    """
    input:
        RUN.job_inputs("results/{study}/work/velocity"),
    output:
        "results/{study}/work/velocity/{batch}.npz",
    log:
        "results/{study}/logs/velocity/{batch}.log",
    threads: RUN.job_threads("results/{study}/work/velocity")
    resources:
        mem_mb=RUN.job_resource("results/{study}/work/velocity", "mem_mb"),
        runtime=RUN.job_resource("results/{study}/work/velocity", "minutes"),
    shell:
        call("run_batch") + " {output:q}"


rule pressure:
    """Compute the pressure. Every method but poisson finds its basis and its velocity here too.

    Runs rbfp.study.stages.pressure.by_poisson, which calls rbfp.pressure.poisson.integrate_pressures,
    or rbfp.study.stages.pressure.by_plugin, which calls the function of the method.
    """
    input:
        RUN.job_inputs("results/{study}/work/pressure"),
    output:
        "results/{study}/work/pressure/{batch}.npz",
    log:
        "results/{study}/logs/pressure/{batch}.log",
    threads: RUN.job_threads("results/{study}/work/pressure")
    resources:
        mem_mb=RUN.job_resource("results/{study}/work/pressure", "mem_mb"),
        runtime=RUN.job_resource("results/{study}/work/pressure", "minutes"),
    shell:
        call("run_batch") + " {output:q}"


rule evaluate:
    """Compare the velocity, the pressure and the loads with the truth.

    Runs rbfp.study.stages.evaluate.evaluate, which calls rbfp.evaluation.errors.
    """
    input:
        RUN.job_inputs("results/{study}/work/evaluate"),
    output:
        "results/{study}/work/evaluate/{batch}.npz",
    log:
        "results/{study}/logs/evaluate/{batch}.log",
    threads: RUN.job_threads("results/{study}/work/evaluate")
    resources:
        mem_mb=RUN.job_resource("results/{study}/work/evaluate", "mem_mb"),
        runtime=RUN.job_resource("results/{study}/work/evaluate", "minutes"),
    shell:
        call("run_batch") + " {output:q}"
