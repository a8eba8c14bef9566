# yaml-language-server: $schema=schema.json
# The default scale: small instances, with no download. This file overrides config/studies/.
scale: default

solve:
  deterministic: true # work ends and steers a cell; the time limit only guards it
  time_limit: 600
  workers: 1

# To compare methods on a network of your own, add it here and run `snakemake --cores 2 compare`:
#
# instances:
#   mine:
#     network: path/to/network.nc
#     compare: [monolith, level, auto]
