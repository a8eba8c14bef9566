# yaml-language-server: $schema=schema.json
# Real systems, cut to fit two cores. This file overrides config/studies/.
scale: regional

solve:
  deterministic: true # work ends and steers a cell; the time limit only guards it
  time_limit: 3600
  workers: 1

variants:
  # On 757 nodes its upper oracle all but stands still from a gap of 0.2% on.
  oracles-paper: {work_limit: {subproblem_solves: 1600}}
  oracles-plain: {iteration_limit: 1800} # one solve each, so that it can pass those
