rule fetch:
    """Generate, copy or download a model's option chain."""
    input:
        local_file,
    output:
        out("quotes/raw.csv"),
    log:
        log_of("fetch"),
    priority: FIRST
    localrule: True
    conda:
        "../../envs/market.yaml"
    resources:
        **needs("default"),
    params:
        source=source,
        seed=SEED,
        code=code("fetch"),
    script:
        "../scripts/fetch.py"


rule read_quotes:
    """The chain as a tidy table, with a count of what was dropped."""
    input:
        rules.fetch.output,
    output:
        quotes=out("quotes/market.csv"),
        counts=out("quotes/market.json"),
    log:
        log_of("read_quotes"),
    conda:
        "../../envs/market.yaml"
    resources:
        **needs("default"),
    params:
        source=source,
        settings=section("calibration", "max_spread"),
        code=code("read_quotes"),
    script:
        "../scripts/read_quotes.py"


rule liquidity:
    """The quotes that weight the sampling density, and that density on a grid."""
    input:
        rules.fetch.output,
    output:
        points=out("liquidity/points.parquet"),
        density=out("liquidity/density.parquet"),
        counts=out("liquidity/counts.json"),
    log:
        log_of("liquidity"),
    priority: FIRST
    conda:
        "../../envs/market.yaml"
    resources:
        **needs("default"),
    params:
        source=source,
        domain=domain,
        bandwidth=config["liquidity"]["bandwidth"],
        code=code("liquidity"),
    script:
        "../scripts/liquidity.py"
