# The whole DAG on almost no data, for tests. Its numbers mean little.
preset: smoke
labels: { count: 10000, shard_size: 5000 }
models:
  heston:
    labels: { shard_size: 10000 }
    search: { trials_per_job: 3 }
  rbergomi:
    reference_engine: { paths: 16384 }
    labels:
      engine: { paths: 2048 }
      test_engine: { paths: 4096 }
  mbergomi:
    reference_engine: { paths: 8192, steps: 64 }
    labels:
      engine: { paths: 2048, steps: 64 }
      test_engine: { paths: 4096 }
  rheston:
    labels: { shard_size: 10000 }
    search: { trials_per_job: 3 }
search:
  calls: 3
  random_calls: 2
  trials_per_job: 2
  epochs: 2
  log10_learning_rate: [-2.5, -1.8]
  log2_batch_size: [6, 7]
training: { depth: 3, width: 32, optimiser: adam, epochs: 40 }
posterior: { max_steps: 200 }
convergence:
  hurst: [0.1]
  steps: [16, 32, 64]
  hybrid_steps: [16, 32, 64]
  paths: 4096
  hybrid_paths: 20000
