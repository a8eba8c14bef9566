# yaml-language-server: $schema=schema.json
# Real systems, cut to fit two cores. This file overrides config/studies/.
scale: regional

solve:
  time_limit: 300
  workers: 1
