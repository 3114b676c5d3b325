# Any scheduler with a command that submits a script. As written, this is PBS Professional's;
# docs/cluster.md has others. Override it here, or with --cluster-generic-submit-cmd.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -N {rule} -j oe -o .snakemake/log
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb:ngpus={resources.gpu}
  -l walltime=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel
default-resources:
  gpu: 0
jobs: 200
retries: 2 # each asks for more memory and time
latency-wait: 60
keep-going: true
