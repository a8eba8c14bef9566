rule build_network:
    """Build an instance's network from its case, or read the user's own."""
    input:
        lambda wildcards: CATALOGUE.network_inputs(wildcards.instance),
        script=script("build"),
    output:
        network=NETWORK,
        description=f"{RESULTS}/instances/{{instance}}.json",
    log:
        f"{RESULTS}/logs/build/{{instance}}.log",
    benchmark:
        f"{RESULTS}/logs/build/{{instance}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1000, 20),
    params:
        job=lambda wildcards: CATALOGUE.instance_job(wildcards.instance),
    shell:
        python(
            "--job={params.job:q} --network={output.network:q} "
            "--description={output.description:q}"
        )


rule compile_problem:
    """Compile a network once, so that its cells need not import PyPSA."""
    input:
        network=NETWORK,
        script=script("compile"),
    output:
        problem=PROBLEM,
    log:
        f"{RESULTS}/logs/compile/{{instance}}.log",
    benchmark:
        f"{RESULTS}/logs/compile/{{instance}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1000, 300),
    shell:
        python("--network={input.network:q} --problem={output.problem:q}")


if not BASE.samefile(Path.cwd()):

    rule copy_assumptions:
        """Under --directory, put a table of assumptions beside the downloads."""
        input:
            str(BASE / "resources" / "assumptions" / "{name}"),
        output:
            "resources/assumptions/{name}",
        log:
            "results/logs/assumptions/{name}.log",
        localrule: True
        conda:
            ENVIRONMENT
        shell:
            "cp {input:q} {output:q} 2> {log:q}"
