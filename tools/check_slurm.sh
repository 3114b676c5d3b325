#!/usr/bin/env bash
# Run the smoke preset locally and through both cluster profiles on a real one-node Slurm, and
# compare the numbers. Run it as `make check-slurm`.
set -euo pipefail
cd "$(dirname "$0")/.."
dir=$(mktemp -d)
trap 'tools/slurm.sh stop "$dir"; rm -rf "$dir"' EXIT
tools/slurm.sh start "$dir"
export SLURM_CONF=$dir/slurm.conf PATH=$dir/bin:$PATH
rm -rf results/smoke-slurm results/smoke-generic

snakemake --cores all --config preset=smoke
snakemake --profile profiles/slurm --retries 0 --slurm-no-account \
    --slurm-init-seconds-before-status-checks 3 --seconds-between-status-checks 3 \
    --config preset=smoke run=smoke-slurm
python tools/compare_runs.py results/{sample-smoke,smoke-slurm}/summary.json

snakemake labels --profile profiles/generic --retries 0 --seconds-between-status-checks 2 \
    --cluster-generic-cancel-cmd scancel --cluster-generic-submit-cmd \
    "sbatch --parsable -o $dir/%j.log -c {threads} --mem {resources.mem_mb} -t {resources.runtime}" \
    --config preset=smoke run=smoke-generic
python tools/compare_runs.py results/{sample-smoke,smoke-generic}/rbergomi/split/census.json
