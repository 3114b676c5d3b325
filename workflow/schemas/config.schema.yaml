$schema: https://json-schema.org/draft/2020-12/schema
description: The config of the roughcal workflow. config.yaml explains the keys.
type: object
additionalProperties: false
properties:
  preset: { $ref: "#/$defs/name" }
  market: { $ref: "#/$defs/name" }
  data_dir: { type: [string, "null"] }
  run: { type: [string, "null"], pattern: "^\\w[\\w.-]*$" }
  seed: { type: integer, minimum: 0 }
  active_models: { type: array, minItems: 1, uniqueItems: true, items: { $ref: "#/$defs/name" } }
  markets:
    type: object
    additionalProperties: { type: object, additionalProperties: { $ref: "#/$defs/source" } }
  chains:
    type: array
    items:
      type: [string, object]
      additionalProperties: false
      required: [file]
      properties: { file: { type: string }, date: { $ref: "#/$defs/date" } }
  days_per_job: { type: integer, minimum: 1 }
  models:
    type: object
    additionalProperties: { $ref: "#/$defs/model" }
    properties:
      heston:
        $ref: "#/$defs/model"
        properties:
          labels:
            properties:
              engine: &heston
                additionalProperties: false
                properties: { scheme: { enum: [auto, quantlib, saddle] } }
              test_engine: *heston
          reference_engine: *heston
      rbergomi:
        $ref: "#/$defs/model"
        properties:
          labels:
            properties:
              engine: &rbergomi
                additionalProperties: false
                properties:
                  scheme: { enum: [averaged, hybrid] }
                  steps: { type: integer, minimum: 16, maximum: 2048 }
                  paths: { type: integer, minimum: 1024 }
                  rough_paths: { type: integer, minimum: 0 }
                  tolerance: { $ref: "#/$defs/positive" }
                  max_paths: { type: integer, minimum: 1024 }
              test_engine: *rbergomi
          reference_engine: *rbergomi
      rheston:
        $ref: "#/$defs/model"
        properties:
          labels:
            properties:
              engine: &rheston
                additionalProperties: false
                properties: { tolerance: { $ref: "#/$defs/positive" } }
              test_engine: *rheston
          reference_engine: *rheston
  liquidity:
    type: object
    additionalProperties: false
    properties:
      bandwidth: { type: [string, number], pattern: "^(scott|silverman)$", exclusiveMinimum: 0 }
  labels: { $ref: "#/$defs/labels" }
  search: { $ref: "#/$defs/search" }
  training: { $ref: "#/$defs/training" }
  calibration: { $ref: "#/$defs/calibration" }
  posterior:
    type: object
    additionalProperties: false
    properties:
      prior: { enum: [flat, paper] }
      walkers: { type: integer, minimum: 12 }
      effective_samples: { $ref: "#/$defs/count" }
      max_steps: { type: integer, minimum: 20 }
      synthetic:
        type: object
        additionalProperties: false
        properties: { noise: &optional { type: [number, "null"], exclusiveMinimum: 0 } }
      market:
        type: object
        additionalProperties: false
        properties:
          noise: *optional
          spread_fraction: *optional
          noise_model: { enum: [independent, correlated] }
  convergence:
    type: object
    additionalProperties: false
    properties:
      hurst: { type: array, uniqueItems: true, items: { type: number, minimum: 0.01, maximum: 0.5 } }
      steps: { $ref: "#/$defs/ladder", items: { enum: [16, 32, 64, 128, 256, 512, 1024, 2048] } }
      hybrid_steps: { $ref: "#/$defs/ladder", items: { type: integer, minimum: 8 } }
      paths: { enum: [1024, 2048, 4096, 8192, 16384, 32768, 65536, 131072, 262144, 524288, 1048576] }
      hybrid_paths: { type: integer, minimum: 1024 }
  resources:
    type: object
    additionalProperties: false
    properties:
      default: &job
        type: object
        additionalProperties: false
        properties: { mem_mb: { $ref: "#/$defs/count" }, runtime: { $ref: "#/$defs/count" } }
      label: *job
      split: *job
      search: *job
      train: *job
      calibrate: *job
      gpus: { type: integer, minimum: 0 }

$defs:
  corner:
    type: object
    additionalProperties: false
    required: [after]
    properties:
      after: { $ref: "#/$defs/count" }
      curve_share: { $ref: "#/$defs/share" }
      curve_draws: { $ref: "#/$defs/count" }
      box: { type: object, additionalProperties: { $ref: "#/$defs/range" } }
      log_offset: { type: object, additionalProperties: { type: number } }
  name: { type: string, pattern: "^\\w[\\w-]*$" }
  date: { type: string, pattern: "^\\d{4}-\\d\\d-\\d\\d$" }
  count: { type: integer, minimum: 1 }
  positive: { type: number, exclusiveMinimum: 0 }
  share: { type: number, minimum: 0, maximum: 1 }
  range: { type: array, minItems: 2, maxItems: 2, items: { type: number } }
  ladder: { type: array, minItems: 3, uniqueItems: true }
  source:
    type: object
    additionalProperties: false
    dependentRequired: { url: [sha256] }
    properties:
      sample: { enum: [cboe, gatheral] }
      url: { type: string }
      sha256: { type: string, pattern: "^[0-9a-f]{64}$" }
      file: { type: string }
      date: { $ref: "#/$defs/date" }
      selection: { enum: [quotes, weekly_calls] }
  model:
    type: object
    additionalProperties: false
    required: [domain]
    properties:
      domain:
        type: object
        additionalProperties: false
        required: [log_moneyness, maturity]
        properties:
          log_moneyness: { $ref: "#/$defs/range" }
          maturity: { $ref: "#/$defs/range", items: { $ref: "#/$defs/positive" } }
      compare_curves: { type: boolean }
      reference_engine: { type: object }
      labels: { $ref: "#/$defs/labels" }
      search: { $ref: "#/$defs/search" }
      training: { $ref: "#/$defs/training" }
      calibration: { $ref: "#/$defs/calibration" }
  labels:
    type: object
    additionalProperties: false
    properties:
      count: { $ref: "#/$defs/count" }
      shard_size: { $ref: "#/$defs/count" }
      path_set_size: { $ref: "#/$defs/count" }
      smile_size: { $ref: "#/$defs/count" }
      split:
        type: object
        additionalProperties: false
        required: [train, validation, test]
        properties:
          train: { $ref: "#/$defs/count" }
          validation: { $ref: "#/$defs/count" }
          test: { $ref: "#/$defs/count" }
      engine: { type: object }
      test_engine: { type: object }
      broad:
        type: [object, "null"]
        additionalProperties: false
        required: [share, box]
        properties:
          share: { $ref: "#/$defs/share", exclusiveMinimum: 0 }
          curve_share: { $ref: "#/$defs/share" }
          box:
            type: object
            required: [maturity, log_moneyness, std_moneyness]
            additionalProperties: { $ref: "#/$defs/range" }
          log_offset: { type: object, additionalProperties: { type: number } }
          lowest_share:
            type: object
            additionalProperties: { $ref: "#/$defs/share", exclusiveMaximum: 1 }
          curve_draws: { $ref: "#/$defs/count" }
          corner:
            if: { type: array }
            then: { items: { $ref: "#/$defs/corner" } }
            else: { $ref: "#/$defs/corner" }
  search:
    type: object
    additionalProperties: false
    properties:
      calls: { $ref: "#/$defs/count" }
      random_calls: { $ref: "#/$defs/count" }
      trials_per_job: { $ref: "#/$defs/count" }
      epochs: { $ref: "#/$defs/count" }
      scale_trials: { type: boolean }
      log10_learning_rate: { $ref: "#/$defs/range", items: { type: number, maximum: 0 } }
      log2_batch_size: { $ref: "#/$defs/range", items: { type: integer, minimum: 0, maximum: 20 } }
  training:
    type: object
    additionalProperties: false
    properties:
      inputs: { enum: [raw, scale_free] }
      features: { type: [array, "null"], minItems: 1, items: { type: string } }
      shape_terms: { type: integer, minimum: 0, maximum: 12 }
      shape_basis: { enum: [legendre, graded] }
      shape_tail: { type: number, minimum: 0, exclusiveMaximum: 0.5 }
      depth: { $ref: "#/$defs/count" }
      width: { $ref: "#/$defs/count" }
      activation: { enum: [relu, silu, tanh] }
      loss: { enum: [huber, mse] }
      huber_delta: { $ref: "#/$defs/positive" }
      optimiser: { enum: [adam, soap] }
      schedule: { enum: [constant, cosine] }
      epochs: { $ref: "#/$defs/count" }
      patience: { $ref: "#/$defs/count" }
      threads: { $ref: "#/$defs/count" }
  calibration:
    type: object
    additionalProperties: false
    properties:
      weights: { enum: [equal, spread, column] }
      max_spread: { $ref: "#/$defs/positive" }
      forward_variance: { enum: [flat, fit] }
      jumps: { type: boolean }
      surface: { type: boolean }
      synthetic_noise: { type: number, minimum: 0, maximum: 0.02 }
