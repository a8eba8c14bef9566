# yaml-language-server: $schema=schema.json
# The papers' main comparisons at their own sizes, where two cores can run them and the regional
# scale does not. This file overrides config/studies/.
scale: headline

solve:
  deterministic: true # work ends and steers a cell; the time limit only guards it
  time_limit: 7200
  workers: 1

variants:
  multifidelity: {iteration_limit: 15}

studies:
  adaptive: null
  methods: null
  nested: null
  regularised: null
