# The paper to the letter. It is meant for a cluster: docs/cluster.md gives its cost.
preset: original
labels: { count: 1000000, shard_size: 10000 }
models:
  heston:
    labels:
      count: 990000
      engine: { scheme: quantlib }
  rbergomi:
    labels:
      path_set_size: 1
      smile_size: 1
      shard_size: 2000
      engine: { scheme: hybrid, steps: 312, paths: 30000 }
      test_engine: { paths: 30000 }
search:
  scale_trials: false
  calls: 100
  random_calls: 33
  trials_per_job: 1
  epochs: 10
  log10_learning_rate: [-6, -2]
  log2_batch_size: [6, 11]
training:
  inputs: raw
  depth: 4
  width: 4096
  activation: relu
  loss: mse
  optimiser: adam
  schedule: constant
  epochs: 100
  patience: 10
  threads: 16
calibration: { synthetic_noise: 0 }
posterior:
  walkers: 40
  max_steps: 550
  synthetic: { noise: 0.01 }
  market: { spread_fraction: 0.5 }
resources:
  default: { mem_mb: 4000, runtime: 30 }
  label: { mem_mb: 2000, runtime: 120 }
  split: { mem_mb: 4000 }
  search: { mem_mb: 8000, runtime: 720 }
  train: { mem_mb: 8000, runtime: 4320 }
  calibrate: { mem_mb: 8000, runtime: 1440 }
