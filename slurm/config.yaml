executor: slurm

# What a site sets.
jobs: 200 # in the queue at once
resources:
  gurobi_tokens: 200 # Gurobi solves at once
default-resources:
  # slurm_account: my-project
  # slurm_partition: compute
  # mem_mb_per_cpu: 2000  # where --mem is forbidden; the solves then set their own per CPU
  # slurm_extra: "'--licenses=gurobi:1'"  # where Slurm counts the tokens
  mem_mb: 2000 # the solves set their own
  disk_mb: 1000

# More than the config's `attempts`, to leave room for a busy licence and for recording a lost job.
retries: 5
local-cores: 2
slurm-init-seconds-before-status-checks: 10
latency-wait: 60
