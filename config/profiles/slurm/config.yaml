# Needs gridbend[cluster]. Add slurm_account and slurm_partition to default-resources if need be.
executor: slurm
jobs: 200
retries: 2
latency-wait: 60
keep-going: true
rerun-incomplete: true
default-resources:
  mem_mb: 2000
  runtime: 60
