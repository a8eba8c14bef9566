# These rules have no outputs, so they always run, and `verify` never remakes the reference.
REFERENCE = str(BASE / "docs" / "study" / "reference" / SCALE)


rule verify:
    """Run the study, and compare its verdicts, counts and tables with the reference."""
    input:
        CATALOGUE.target_files("all"),
        CATALOGUE.summaries(CATALOGUE.cells("all")),
        PAGE,
        script=script("verify"),
    log:
        f"{RESULTS}/logs/verify.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: CONFIG_JOB,
        folder=lambda wildcards: REFERENCE,
    shell:
        python("--job={params.job:q} --folder={params.folder:q}") + " && cat {log:q}"


rule reference:
    """Run the study, and make its results the reference."""
    input:
        CATALOGUE.target_files("all"),
        CATALOGUE.summaries(CATALOGUE.cells("all")),
        PAGE,
        script=script("reference"),
    log:
        f"{RESULTS}/logs/reference.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        job=lambda wildcards: CONFIG_JOB,
        folder=lambda wildcards: REFERENCE,
    shell:
        python("--job={params.job:q} --folder={params.folder:q}") + " && cat {log:q}"
