rule evaluate:
    """Test errors, and surface, skew and speed at the reference parameters."""
    input:
        network=rules.train.output.network,
        test=rules.split.output.test,
        points=rules.liquidity.output.points,
    output:
        errors=out("evaluation/errors.parquet"),
        surface=out("evaluation/surface.parquet"),
        skew=out("evaluation/skew.parquet"),
        numbers=out("evaluation/evaluation.json"),
    log:
        log_of("evaluate"),
    priority: FIRST
    conda:
        "../../envs/pricing.yaml"
    resources:
        **needs("calibrate"),
    params:
        engine=reference_engine,
        seed=SEED,
        code=code("evaluate", pricer=True),
    script:
        "../scripts/evaluate.py"
