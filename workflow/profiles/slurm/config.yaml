# snakemake --profile workflow/profiles/slurm
# Add your site's partition and account: --default-resources slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 100
local-cores: 2
retries: 2  # Each retry doubles a job's memory and run time.
latency-wait: 60
rerun-incomplete: true
keep-going: true
# squeue also works where SLURM has no accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
