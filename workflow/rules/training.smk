rule search_batch:
    """A batch of short training runs."""
    input:
        train=rules.split.output.train,
        validation=rules.split.output.validation,
        scaling=rules.split.output.scaling,
        earlier=earlier_batches,
    output:
        out("search/{batch}.json"),
    log:
        log_of("search/{batch}"),
    priority: FIRST
    conda:
        TRAINING_ENV
    threads: training_threads
    resources:
        **GPUS,
        **needs("search"),
    params:
        numbers=trial_numbers,
        search=section("search", without=["calls"]),
        training=section("training", without=["epochs", "patience"]),
        final_epochs=lambda wildcards: (
            section("training")(wildcards)["epochs"]
            if section("search")(wildcards).get("scale_trials")
            else None
        ),
        seed=SEED,
        code=code("search_batch"),
    script:
        "../scripts/search_batch.py"


rule search:
    """All trials, the best of them, and the Gaussian process's mean."""
    input:
        search_batches,
    output:
        out("search.json"),
    log:
        log_of("search"),
    priority: FIRST
    localrule: True
    conda:
        TRAINING_ENV
    resources:
        **needs("default"),
    params:
        search=section(
            "search", "random_calls", "log10_learning_rate", "log2_batch_size"
        ),
        seed=SEED,
        code=code("search"),
    script:
        "../scripts/search.py"


rule train:
    """The network, with its errors on the test set."""
    input:
        train=rules.split.output.train,
        validation=rules.split.output.validation,
        scaling=rules.split.output.scaling,
        test=rules.split.output.test,
        search=rules.search.output,
        quotes=rules.fetch.output,
    output:
        network=out("network.npz"),
        history=out("history.parquet"),
    log:
        log_of("train"),
    priority: FIRST
    conda:
        TRAINING_ENV
    threads: training_threads
    resources:
        **GPUS,
        **needs("train"),
    params:
        training=section("training"),
        labels=section("labels"),
        seed=SEED,
        code=code("train"),
    script:
        "../scripts/train.py"
