rule solve:
    """Solve one cell. A cell that reaches its limit is a result."""
    input:
        problem=PROBLEM,
        script=script("solve"),
    output:
        summary=f"{CELL}/summary.json",
        trace=f"{CELL}/trace.csv",
        plan=f"{CELL}/plan.csv",
    log:
        f"{CELL}/solve.log",
    benchmark:
        f"{CELL}/benchmark.tsv"
    conda:
        ENVIRONMENT
    threads: lambda wildcards: CATALOGUE.settings(cell(wildcards))["workers"]
    resources:
        mem_mb=memory(1000, 30),
        runtime=minutes,
        attempt=lambda wildcards, attempt: attempt,
    params:
        job=lambda wildcards: CATALOGUE.cell_job(cell(wildcards)),
    shell:
        python(
            "{params.job:q} {threads} {resources.attempt} {input.problem:q} {output.summary:q}"
        )
