for kind, formats in (("table", TableOutput), ("figure", FigureOutput)):

    rule:
        name:
            kind
        input:
            lambda wildcards: CATALOGUE.output_inputs(wildcards.study, wildcards.name),
            script=script("report"),
        output:
            [
                report(f"{RESULTS}/{{study}}/{{name}}.{suffix}", category="{study}")
                for suffix in formats.suffixes
            ],
        log:
            f"{RESULTS}/logs/{{study}}/{{name}}.log",
        wildcard_constraints:
            study="|".join(CATALOGUE.outputs),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=1000,
        params:
            job=lambda wildcards: CATALOGUE.output_job(wildcards.study, wildcards.name),
        shell:
            python("{params.job:q} {output:q}")


rule check_bounds:
    """Fail if one cell's lower bound lies above another's feasible cost."""
    input:
        lambda wildcards: CATALOGUE.summaries(CATALOGUE.cells(wildcards.study)),
        script=script("check_bounds"),
    output:
        f"{RESULTS}/checks/{{study}}.csv",
    log:
        f"{RESULTS}/logs/checks/{{study}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        scale=SCALE,
        cells=lambda wildcards: json.dumps(CATALOGUE.cells(wildcards.study)),
    shell:
        python("{params.scale:q} {params.cells:q} {output:q}")
