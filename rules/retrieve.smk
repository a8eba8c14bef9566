from gridbend.study.retrieve import find, read_manifest

MANIFEST = read_manifest(BASE / "resources" / "manifest.csv")


# The rule is local because a cluster's compute nodes often have no network.
# The progress bar and any error go to the terminal.
rule retrieve:
    """Download a file of the manifest, or copy it from GRIDBEND_MIRROR."""
    input:
        script=ancient(script("retrieve")),
    output:
        "resources/downloads/{path}",
    log:
        "results/logs/retrieve/{path}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        entry=lambda wildcards: list(find(MANIFEST, wildcards.path)),
    shell:
        PYTHON
        + (
            " {input.script:q} --path={params.entry[0]:q} --sha256={params.entry[1]:q}"
            " --url={params.entry[2]:q} --file={output:q} > {log:q}"
        )
