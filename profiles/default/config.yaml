# For local and cluster runs alike. It overrides slurm/config.yaml key by key, so it must not set
# executor, cores or default-resources.
keep-going: true
rerun-incomplete: true
# The plan decides what to solve. Params tell when the tables and the report are out of date.
rerun-triggers: [mtime, params]
# Touching a large file must not count as changing it.
max-checksum-file-size: 1GB
# The default scheduler solves an integer programme for every few jobs.
scheduler: greedy
scheduler-subsample: 200
