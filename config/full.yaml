# The paper's million labels a model, with this project's labels and network inputs.
preset: full
labels: { count: 1000000 }
search: { calls: 12, random_calls: 4, epochs: 3 }
training: { epochs: 100 }
posterior: { effective_samples: 2000, max_steps: 12000 }
resources:
  split: { mem_mb: 3000 }
  search: { mem_mb: 3000, runtime: 30 }
  train: { mem_mb: 3000, runtime: 60 }
