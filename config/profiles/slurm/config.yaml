# Needs gridbend[cluster]. Add slurm_account and slurm_partition to default-resources if need be.
executor: slurm
# The plugin's own choice, sacct, never sees a job end on a cluster without accounting.
slurm-status-command: squeue
jobs: 200
retries: 2
latency-wait: 60
keep-going: true
rerun-incomplete: true
# For rules that do not say. Run time is in minutes.
default-resources:
  mem_mb: 2000 * attempt
  runtime: min(attempt * (61 + int(input.size_mb / 10)), 1440)
