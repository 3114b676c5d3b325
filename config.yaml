# The default run. A preset in config/ is laid over this file,
# and --configfile and --config over both.

preset: default # or smoke, full, original, shipped
market: sample # a name under `markets`
data_dir: null # a folder with the market's files, in place of downloading them; checksums still apply
run: null # outputs go to results/<run>; by default <market>-<preset>
seed: 2018 # the root of all randomness
active_models: [heston, rbergomi] # or any others under `models`

# For each model, the option chain that gives its liquidity density and its market fit.
# It is a made-up `sample`, a `url` with its `sha256`, or a `file`, with a `date` if it tells none.
# `selection` picks the quotes behind the density: all `quotes`, or the authors' `weekly_calls`.
markets:
  sample:
    heston: { sample: cboe, selection: weekly_calls }
    rbergomi: { sample: gatheral }
    mbergomi: { sample: gatheral }
    rheston: { sample: gatheral }
  spx:
    heston:
      url: https://raw.githubusercontent.com/bstemper/deep_rough_calibration/437730ade684b3d05a6f8fde17dd256d2c858483/data/raw_data/spx_20180215.csv
      sha256: a325c463781e49de5c34917391dd2a6d219bab9b04230dc934dfc95ac511b214
      selection: weekly_calls
    rbergomi:
      url: https://raw.githubusercontent.com/bstemper/deep_rough_calibration/50fdcf8b61219eff4edf7975c1a603e27669d264/data/raw_data/jim_spxVols20170519.csv
      sha256: ae4ff61b290da9e254f8c41b92be1e5c327cce9c3de1691f6bfde61b3732f1f6
    mbergomi:
      url: https://raw.githubusercontent.com/bstemper/deep_rough_calibration/50fdcf8b61219eff4edf7975c1a603e27669d264/data/raw_data/jim_spxVols20170519.csv
      sha256: ae4ff61b290da9e254f8c41b92be1e5c327cce9c3de1691f6bfde61b3732f1f6
    rheston:
      url: https://raw.githubusercontent.com/bstemper/deep_rough_calibration/50fdcf8b61219eff4edf7975c1a603e27669d264/data/raw_data/jim_spxVols20170519.csv
      sha256: ae4ff61b290da9e254f8c41b92be1e5c327cce9c3de1691f6bfde61b3732f1f6

# Your own chains, to calibrate into one table with the shipped networks: files of one day or
# of many, or folders of them. Each is a path, or {file, date}.
chains: []
days_per_job: 250 # of a folder, or of a file of many days

# A model's own `labels`, `search`, `training` or `calibration` is laid over the section below.
#   domain: where the liquidity density is cut off.
#   reference_engine: settings behind the heatmap, the skew and the synthetic surface.
#   labels.split: whole-number proportions.
#   labels.engine: Heston takes a `scheme` of auto, quantlib or saddle, and rough Heston a
#     `tolerance`. The Bergomi models take `steps`, `paths`, `rough_paths`, `tolerance` and
#     `max_paths`, and rough Bergomi's `scheme` may be hybrid.
#   labels.test_engine: laid over `engine` for test labels, which need less noise.
#   labels.broad: labels beyond the paper's; config/shipped.yaml explains it.
#   training.features: which of the model's scale-free features to use; null is all.
models:
  heston:
    domain: { log_moneyness: [-0.1, 0.28], maturity: [0.0027397260273972603, 0.2] }
    labels:
      path_set_size: 1 # no Monte Carlo, so every label has parameters of its own
      smile_size: 1
      split: { train: 20, validation: 1, test: 1 }
      engine: { scheme: auto }
  rbergomi:
    domain: { log_moneyness: [-3.163, 0.391], maturity: [0.008, 2.589] }
    compare_curves: true # set a flat curve against a fitted one, and against jumps
    reference_engine: { paths: 524288 } # with fewer, its noise hides the network's error
    labels:
      path_set_size: 250 # labels that share H, and so their Gaussian draws
      smile_size: 10 # labels that also share eta and the maturity
      split: { train: 18, validation: 1, test: 1 }
      engine: { scheme: averaged }
      test_engine: { paths: 32768 }
    # The others need many labels at rho = -1, where SPX fits end, and the prior puts few there.
    training: { features: [root_hurst, vol_of_vol, rho, rho_edge] }
  mbergomi:
    domain: { log_moneyness: [-3.163, 0.391], maturity: [0.008, 2.589] }
    labels:
      path_set_size: 100 # labels that share H, kappa and the maturity
      smile_size: 10 # labels that also share eta, eta2 and mix
      split: { train: 18, validation: 1, test: 1 }
      engine: { scheme: averaged }
      test_engine: { paths: 32768 }
  rheston:
    domain: { log_moneyness: [-3.163, 0.391], maturity: [0.008, 2.589] }
    compare_curves: true
    labels:
      path_set_size: 250 # labels that share H, and so the weights of the Riccati solver
      smile_size: 10 # labels that also share eta, rho, kappa and the maturity
      split: { train: 18, validation: 1, test: 1 }
      engine: { tolerance: 0.0003 }

liquidity:
  bandwidth: scott # or silverman, or a factor on the quotes' standard deviations

labels:
  count: 250000 # raising it keeps every full shard
  shard_size: 50000 # labels in one job

search:
  calls: 10 # trials in all
  random_calls: 4 # how many of the first are random
  trials_per_job: 10
  epochs: 2 # of one trial
  scale_trials: true # unscaled, short trials favour rates that a long run cannot sustain
  log10_learning_rate: [-2.8, -1.9] # the ranges to search, for the final run
  log2_batch_size: [9, 11]

training:
  inputs: scale_free # or the paper's raw
  shape_terms: 0 # descriptors of a forward variance curve; needs labels.broad.curve_share
  shape_basis: legendre # or graded, which resolves the start of a curve with 8 to 12 terms
  shape_tail: 0.0001 # the share of labels beyond each end of a descriptor's domain; leave some tens
  depth: 4 # hidden layers
  width: 64
  activation: silu # or relu, tanh
  loss: huber # or mse
  huber_delta: 0.01 # on the standardised target
  optimiser: soap # or adam, which needs five times the epochs
  schedule: cosine # or constant
  epochs: 24
  patience: 60 # epochs without a new best validation loss that end training
  threads: 1 # part of the result: another count sums in another order

calibration:
  weights: spread # the market's; the synthetic surface is always unweighted
  max_spread: 0.05 # of the mid vol
  forward_variance: flat # `fit` needs a network with shape_terms
  jumps: false # in the market's fit and posterior, and in `chains`
  surface: false # in `chains`
  synthetic_noise: 0.005 # its standard deviation, in decimal vol

# As in `roughcal posterior`.
posterior:
  prior: paper # or flat
  walkers: 24
  effective_samples: 1000
  max_steps: 25000
  # By default the noise's scale is inferred. Either experiment may state it instead.
  synthetic: { noise: null }
  market: { noise: null, spread_fraction: null, noise_model: independent }

# The two rough Bergomi engines against each other.
convergence:
  hurst: [0.25, 0.07, 0.02] # a job for each; an empty list skips the study
  steps: [16, 32, 64, 128] # powers of two, as is `paths`
  hybrid_steps: [32, 64, 128, 256, 512]
  paths: 131072
  hybrid_paths: 300000

# Memory in MB and run time in minutes of a first attempt; attempt n asks for n times as much.
resources:
  default: { mem_mb: 1500, runtime: 10 }
  label: { mem_mb: 1500, runtime: 15 }
  split: { mem_mb: 1500, runtime: 10 }
  search: { mem_mb: 2000, runtime: 15 }
  train: { mem_mb: 2000, runtime: 30 }
  calibrate: { mem_mb: 1500, runtime: 15 }
  gpus: 0 # for each search and training job
