rule sample:
    """One shard of points to label."""
    input:
        rules.liquidity.output.points,
    output:
        out("samples/{shard}.parquet"),
    log:
        log_of("samples/{shard}"),
    priority: FIRST
    conda:
        "../../envs/market.yaml"
    resources:
        **needs("default"),
    params:
        settings=section("labels", without=["count", "engine", "test_engine"]),
        rows=shard_rows,
        domain=domain,
        bandwidth=config["liquidity"]["bandwidth"],
        seed=SEED,
        code=code("sample"),
    script:
        "../scripts/sample.py"


rule label:
    """Their implied vols, by the model's reference engine."""
    input:
        rules.sample.output,
    output:
        out("labels/{shard}.parquet"),
    log:
        log_of("labels/{shard}"),
    priority: FIRST
    conda:
        "../../envs/pricing.yaml"
    resources:
        **needs("label"),
    params:
        settings=section("labels", "engine", "test_engine"),
        seed=SEED,
        code=code("label", pricer=True),
    script:
        "../scripts/label.py"


rule split:
    """Training, validation and test sets; the scaling and the domain."""
    input:
        label_shards,
    output:
        train=out("split/train.parquet"),
        validation=out("split/validation.parquet"),
        test=out("split/test.parquet"),
        failed=out("split/failed.parquet"),
        census=out("split/census.json"),
        scaling=out("split/scaling.json"),
    log:
        log_of("split"),
    priority: FIRST
    conda:
        "../../envs/tables.yaml"
    resources:
        **needs("split"),
    params:
        training=section(
            "training",
            "inputs",
            "features",
            "shape_terms",
            "shape_basis",
            "shape_tail",
        ),
        labels=section("labels", "broad"),
        domain=domain,
        code=code("split"),
    script:
        "../scripts/split.py"


rule convergence_study:
    """Both rough Bergomi engines on ever finer grids, at one H."""
    output:
        runs=f"{RUN}/convergence/{{hurst}}.parquet",
        numbers=f"{RUN}/convergence/{{hurst}}.json",
    log:
        f"{RUN}/logs/convergence/{{hurst}}.log",
    conda:
        "../../envs/pricing.yaml"
    resources:
        **needs("label"),
    params:
        settings={k: v for k, v in config["convergence"].items() if k != "hurst"},
        seed=SEED,
        code=lambda wildcards: digest("convergence", "rbergomi", True),
    script:
        "../scripts/convergence.py"
