# The paper's million labels a model, with this project's labels and network inputs.
preset: full
labels: { count: 1000000 }
search:
  calls: 10
  random_calls: 4
  epochs: 2
  trials_per_job: 5
  log10_learning_rate: [-3.3, -1.8]
  log2_batch_size: [7, 12]
models:
  rbergomi:
    reference_engine: { paths: 2097152 }
    labels:
      test_engine: { paths: 131072 }
training: { optimiser: adam, epochs: 150 }
posterior: { effective_samples: 2000, max_steps: 60000 }
convergence:
  hurst: [0.25, 0.12, 0.07, 0.02]
  steps: [16, 32, 64, 128, 256]
  hybrid_steps: [16, 32, 64, 128, 256, 512, 1024]
  paths: 262144
  hybrid_paths: 500000
resources:
  split: { mem_mb: 3000 }
  search: { mem_mb: 3000, runtime: 30 }
  train: { mem_mb: 3000, runtime: 60 }
