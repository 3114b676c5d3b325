# The networks in the package: the paper's distribution mixed with one that covers real chains.
# `make networks` rebuilds them.
#
# labels.broad draws a `share` of the labels from a `box`, which becomes the network's domain.
#   log_offset: a name here is uniform in log(value + offset).
#   lowest_share: this share of a parameter's draws lies exactly on its lower bound.
#   curve_share: this share of the smiles gets a random forward variance curve.
#   curve_draws: each curve is the steepest of so many.
#   corner: shards past the first `after` labels take its own `box`, `log_offset` and curves.
#     It may be a list, of which each shard takes the last that it has reached.
preset: shipped
labels: { count: 1200000, shard_size: 50000 }
models:
  heston:
    labels:
      count: 2000000
      shard_size: 250000
      split: { train: 48, validation: 1, test: 1 }
      engine: { scheme: saddle }
      broad:
        share: 0.8
        box:
          kappa: [0, 300]
          theta: [0, 1.5]
          v0: [0, 1.5]
          rho: [-1, 1]
          eta: [0, 30]
          maturity: [0.0018, 6]
          log_moneyness: [-3.5, 1.5]
          std_moneyness: [-300, 300]
        log_offset: { kappa: 0.5, theta: 0.01, v0: 0.002, rho: 2.5, eta: 0.5, maturity: 0 }
    training: { epochs: 110 }
  rbergomi:
    labels:
      count: 6000000
      shard_size: 100000
      path_set_size: 100
      split: { train: 197, validation: 2, test: 1 }
      test_engine: { paths: 262144 }
      broad:
        share: 0.75
        curve_share: 0.5
        box:
          H: [0.01, 0.5]
          eta: [0.5, 4.5]
          rho: [-1, 0]
          v0: [0.0009, 1.44]
          maturity: [0.0018, 6]
          log_moneyness: [-3.5, 1.5]
          std_moneyness: [-100, 25]
        log_offset: { H: 0.02, rho: 1.05, v0: 0, maturity: 0 }
        corner: # calls with rho near -1, where errors are largest
          after: 3600000
          curve_share: 0.85
          box: { eta: [1, 4.5], rho: [-1, -0.7], std_moneyness: [-1, 25] }
          log_offset: { H: 0.15, maturity: 0.05 }
    search: { log2_batch_size: [10, 11] }
    training:
      features: null
      shape_terms: 12
      shape_basis: graded
      shape_tail: 0.00001
      depth: 5
      width: 80
      epochs: 60
  mbergomi:
    labels:
      count: 3000000
      shard_size: 100000
      split: { train: 395, validation: 4, test: 1 }
      engine: { rough_paths: 16384 } # where the vol of vol is large, noise limits the network
      test_engine: { paths: 131072, rough_paths: 524288 }
      broad:
        share: 0.9
        curve_share: 0.7
        box:
          H: [0.01, 0.5]
          eta: [0.5, 12]
          eta2: [0, 12]
          mix: [0, 0.95]
          kappa: [0, 15]
          rho: [-1, 0]
          v0: [0.0009, 1.44]
          maturity: [0.0018, 6]
          log_moneyness: [-3.5, 1.5]
          std_moneyness: [-100, 25]
        log_offset: { H: 0.1, eta: 1, eta2: 1, kappa: 1, rho: 1.1, v0: 0, maturity: 0.01 }
        lowest_share: { mix: 0.15, kappa: 0.15 } # where it is rough Bergomi
        corner:
          - after: 1800000 # calls with rho near -1, where the smile bends most
            curve_share: 0.85
            box: { rho: [-1, -0.75], std_moneyness: [0.5, 25] }
            log_offset: { H: 0.3, eta: 2 }
          - after: 2200000 # steep curves, and the rough end, where labels are noisiest
            curve_share: 1
            curve_draws: 4
            log_offset: { H: 0.05, eta: 4 }
          - after: 2600000 # where fits to SPX end
            curve_share: 0.8
            box:
              H: [0.03, 0.5]
              eta: [2, 12]
              rho: [-1, -0.4]
              v0: [0.004, 0.3]
              std_moneyness: [-20, 6]
            log_offset: { H: 1, eta: 5, kappa: 2, maturity: 0.1 }
    search: { log2_batch_size: [10, 11] }
    training:
      shape_terms: 12
      shape_basis: graded
      shape_tail: 0.00001
      depth: 6
      width: 96
      huber_delta: 0.005
      epochs: 64
  rheston:
    labels:
      split: { train: 48, validation: 1, test: 1 }
      broad:
        share: 0.85
        curve_share: 0.5
        box:
          H: [0.005, 0.5]
          eta: [0, 8]
          rho: [-1, 1]
          kappa: [0, 50]
          v0: [0.0009, 1.44]
          maturity: [0.0018, 6]
          log_moneyness: [-3.5, 1.5]
          std_moneyness: [-100, 25]
        log_offset: { H: 0.1, eta: 0.3, rho: 1.5, kappa: 0.5, v0: 0, maturity: 0 }
    training: { shape_terms: 8, shape_basis: legendre, width: 96 }
search:
  scale_trials: false
  calls: 3
  random_calls: 2
  trials_per_job: 3
  epochs: 1
  log10_learning_rate: [-2.7, -2.3]
  log2_batch_size: [9, 10]
training: { optimiser: soap, huber_delta: 0.003, epochs: 50 }
resources:
  split: { mem_mb: 8000, runtime: 20 }
  search: { mem_mb: 8000, runtime: 30 }
  train: { mem_mb: 8000, runtime: 120 }
