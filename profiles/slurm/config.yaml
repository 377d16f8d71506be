# snakemake --profile profiles/slurm; see docs/clusters.md.
executor: slurm
jobs: 32
# A second attempt asks for twice the memory and time.
retries: 1
# Shared file systems can be slow to show a new file.
latency-wait: 60
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
