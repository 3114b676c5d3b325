# snakemake --profile profiles/slurm --config preset=full
# Add your site's names with: --default-resources slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 200
retries: 2 # each asks for more memory and time
latency-wait: 60
keep-going: true
# squeue works with or without an accounting database, if MinJobAge is at least 120.
slurm-status-command: squeue
