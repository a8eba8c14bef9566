from gridbend.study.papers import regularised
from gridbend.study.papers.regularised.plans import PLANS

if CATALOGUE.config.studies.get("regularised") is not None:
    PLANNED = regularised.Options(**CATALOGUE.config.studies["regularised"]).planned()
    FULL = PLANNED["full"]
    COSTED = f"{RESULTS}/steps/regularised/costed"
    FIXED_PROBLEM = f"resources/problems/{SCALE}/regularised/fixed-plan.npz"
    # The network, problem and summary behind each plan.
    SOLVES = {
        role: [
            NETWORK.format(instance=each.instance),
            PROBLEM.format(instance=each.instance),
            *CATALOGUE.summaries([each]),
        ]
        for role, each in PLANNED.items()
    }
    SOLVES["costed"] = [*SOLVES["full"][:2], f"{COSTED}/summary.json"]

    rule fix_representative_plan:
        """The full-resolution problem, with the capacities chosen on representative days."""
        input:
            problem=PROBLEM.format(instance=FULL.instance),
            plan=f"{RESULTS}/{PLANNED['representative'].folder}/plan.csv",
            script=script("fix_plan"),
        output:
            FIXED_PROBLEM,
        log:
            f"{RESULTS}/logs/regularised/fix-plan.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=lambda wildcards, input: 300 + int(30 * input.size_mb),
        shell:
            python("{input.problem:q} {input.plan:q} {output:q}")

    rule cost_representative_plan:
        """Dispatch that plan over all days, with the settings of the full-resolution cell."""
        input:
            problem=FIXED_PROBLEM,
            script=script("solve"),
        output:
            summary=f"{COSTED}/summary.json",
        log:
            f"{COSTED}/solve.log",
        benchmark:
            f"{COSTED}/benchmark.tsv"
        conda:
            ENVIRONMENT
        threads: CATALOGUE.settings(FULL)["workers"]
        resources:
            mem_mb=lambda wildcards, input: 300 + int(30 * input.size_mb),
            runtime=minutes(FULL._replace(seed="")),
            attempt=lambda wildcards, attempt: attempt,
        params:
            job=CATALOGUE.cell_job(FULL),
        shell:
            python(
                "{params.job:q} {threads} {resources.attempt} {input.problem:q} {output.summary:q}"
            )

    rule sum_up_plans:
        """Each asset's capacity, energy and emissions, so that reports need not load PyPSA."""
        input:
            sorted({file for files in SOLVES.values() for file in files}),
            script=script("period_plans"),
        output:
            PLANS.format(scale=SCALE),
        log:
            f"{RESULTS}/logs/regularised/plans.log",
        conda:
            ENVIRONMENT
        resources:
            mem_mb=lambda wildcards, input: 1000 + int(10 * input.size_mb),
        params:
            solves=lambda wildcards: json.dumps(SOLVES),
        shell:
            python("{params.solves:q} {output:q}")
