# yaml-language-server: $schema=schema.json
# The papers' sizes and time limits, for a cluster. This file overrides config/studies/.
scale: paper

solve:
  time_limit: 10000
  workers: 6
