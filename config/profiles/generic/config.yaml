# Needs gridbend[cluster]. Replace the submit command, here for PBS; it is given the job's script.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -N {rule} -l select=1:ncpus={threads}:mem={resources.mem_mb}mb
  -l walltime=$(({resources.runtime} * 60))
jobs: 200
retries: 2
latency-wait: 60
keep-going: true
rerun-incomplete: true
default-resources:
  mem_mb: 2000
  runtime: 60
