# Needs gridbend[cluster]. Replace the three commands, which are SLURM's, with your scheduler's.
executor: cluster-generic
# Is given the job's script, and prints the job's id.
cluster-generic-submit-cmd: >-
  sbatch --parsable --job-name {rule} --output .snakemake/log/job-%j.log
  --cpus-per-task {threads} --mem {resources.mem_mb} --time {resources.runtime}
# Is given that id, and prints success, failed or running. Without it, a job that the scheduler
# kills is awaited for ever.
cluster-generic-status-cmd: >-
  sh -c 'case $(squeue --noheader --states all --format %T --jobs "$0" 2>&1) in
  COMPLETED) echo success;;
  *FAIL*|CANCELLED|TIMEOUT|OUT_OF_MEMORY|PREEMPTED|DEADLINE|*"Invalid job id"*) echo failed;;
  *) echo running;;
  esac'
cluster-generic-cancel-cmd: scancel
jobs: 200
retries: 2
latency-wait: 60
keep-going: true
rerun-incomplete: true
# For rules that do not say. Run time is in minutes.
default-resources:
  mem_mb: 2000 * attempt
  runtime: min(attempt * (61 + int(input.size_mb / 10)), 1440)
