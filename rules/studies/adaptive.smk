from gridbend.study.papers import adaptive
from gridbend.study.papers.adaptive.plans import costed_file

if CATALOGUE.config.studies.get("adaptive") is not None:
    ADAPTIVE = adaptive.Options(**CATALOGUE.config.studies["adaptive"])
    MEAN_FUTURE = Cell(ADAPTIVE.cases[0], ADAPTIVE.stabilised)
    FIXED_TREE = f"resources/problems/{SCALE}/adaptive/{{instance}}.npz"
    COSTED_TREE = Path(costed_file("{{instance}}").format(scale=SCALE))
    planner = lambda wildcards: Cell(wildcards.instance, ADAPTIVE.stabilised)

    rule fix_first_stage:
        """A tree whose root builds what was planned for the mean future."""
        input:
            problem=PROBLEM,
            plan=f"{RESULTS}/{MEAN_FUTURE.folder}/plan.csv",
            script=script("fix_first_stage"),
        output:
            FIXED_TREE,
        log:
            f"{RESULTS}/logs/adaptive/fix-{{instance}}.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=memory(1000, 30),
        shell:
            python("{input.problem:q} {input.plan:q} {output:q}")

    rule cost_first_stage:
        """Plan the later stages of that tree, with the settings of the free tree's cell."""
        input:
            problem=FIXED_TREE,
            script=script("solve"),
        output:
            summary=str(COSTED_TREE),
        log:
            str(COSTED_TREE.with_name("solve.log")),
        benchmark:
            str(COSTED_TREE.with_name("benchmark.tsv"))
        conda:
            ENVIRONMENT
        threads: lambda wildcards: CATALOGUE.settings(planner(wildcards))["workers"]
        resources:
            mem_mb=memory(1000, 30),
            runtime=lambda wildcards: minutes(planner(wildcards)._replace(seed="")),
            attempt=lambda wildcards, attempt: attempt,
        params:
            job=lambda wildcards: CATALOGUE.cell_job(planner(wildcards)),
        shell:
            python(
                "{params.job:q} {threads} {resources.attempt} {input.problem:q} {output.summary:q}"
            )
