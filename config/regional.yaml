# yaml-language-server: $schema=schema.json
# Real systems, cut to fit two cores. This file overrides config/studies/.
scale: regional

solve:
  deterministic: true # work ends and steers a cell; the time limit only guards it
  time_limit: 3600
  workers: 1

variants:
  # On 757 nodes, these limits allow 10 and 20 minutes.
  oracles-paper: {work_limit: {subproblem_solves: 2400}}
  oracles-plain: {iteration_limit: 1800} # one solve each
