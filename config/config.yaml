# yaml-language-server: $schema=schema.json
# The default scale: small instances, with no download. This file overrides config/studies/.
scale: default

solve:
  time_limit: 60
  workers: 1

# To compare methods on a network of your own, add it here and run `snakemake --cores 2 compare`:
#
# instances:
#   mine:
#     network: path/to/network.nc
#     compare: [monolith, level, auto]
