import math

from helpers.batches import plan
from helpers.figures import catalogue
from helpers.sources import digest

NAME = config["run"] or f"{config['market']}-{config['preset']}"
RUN = f"results/{NAME}"
MODELS = config["active_models"]
SEED = config["seed"]
MARKET = config["markets"][config["market"]]
CHAINS = settings.chains(config)
CHAIN_FILES = [file for entry in CHAINS for file in settings.chain_files(entry)]
FIGURES = catalogue(config)
EXPERIMENTS = ["synthetic", "market"]
STEPS = {
    "flat": {"forward_variance": "flat"},
    "fit": {"forward_variance": "fit"},
    "jumps": {"forward_variance": "fit", "jumps": True},
}
SHIPPED = str(settings.ROOT / "src/roughcal/networks/{model}.npz")
GPUS = {"gpu": config["resources"]["gpus"]} if config["resources"]["gpus"] else {}
TRAINING_ENV = "../../envs/training-gpu.yaml" if GPUS else "../../envs/training.yaml"


wildcard_constraints:
    model="|".join(MODELS),
    experiment="|".join(EXPERIMENTS),
    shard=r"\d{1,9}",
    batch=r"\d{1,9}",
    chain=r"\d{1,9}",


def out(path):
    """A file in a model's folder."""
    return f"{RUN}/{{model}}/{path}"


def log_of(path):
    return f"{RUN}/logs/{{model}}/{path}.log"


def code(script, pricer=False):
    return lambda wildcards: digest(script, wildcards.get("model"), pricer)


def section(name, *keys, without=()):
    """A model's section of the config, cut to the keys that a rule depends on."""

    def values(wildcards):
        merged = settings.section(config, wildcards.model, name)
        wanted = [key for key in keys or merged if key not in without]
        return {key: merged[key] for key in wanted if key in merged}

    return values


# The long chain from quotes to a judged network goes first, and other jobs fill the gaps.
FIRST = 1


def needs(kind):
    """A kind of job's memory and run time. Attempt n asks for n times as much."""

    def growing(amount):
        return lambda wildcards, attempt: attempt * amount

    return {name: growing(amount) for name, amount in config["resources"][kind].items()}


def source(wildcards):
    return MARKET[wildcards.model]


def local_file(wildcards):
    return settings.local_file(config, wildcards.model) or []


def domain(wildcards):
    return config["models"][wildcards.model]["domain"]


def reference_engine(wildcards):
    return config["models"][wildcards.model].get("reference_engine")


def shard_rows(wildcards):
    labels = section("labels")(wildcards)
    left = labels["count"] - int(wildcards.shard) * labels["shard_size"]
    return min(labels["shard_size"], left)


def label_shards(wildcards):
    labels = section("labels")(wildcards)
    shards = range(math.ceil(labels["count"] / labels["shard_size"]))
    return expand(out("labels/{shard}.parquet"), model=wildcards.model, shard=shards)


def trial_numbers(wildcards):
    search = section("search")(wildcards)
    first = int(wildcards.batch) * search["trials_per_job"]
    return list(range(first, min(first + search["trials_per_job"], search["calls"])))


def search_batches(wildcards, count=None):
    search = section("search")(wildcards)
    if count is None:
        count = math.ceil(search["calls"] / search["trials_per_job"])
    return expand(out("search/{batch}.json"), model=wildcards.model, batch=range(count))


def earlier_batches(wildcards):
    """Random trials need no earlier ones, so their batches can run side by side."""
    guided = (
        trial_numbers(wildcards)[-1] >= section("search")(wildcards)["random_calls"]
    )
    return search_batches(wildcards, int(wildcards.batch) if guided else 0)


def training_threads(wildcards):
    return section("training")(wildcards)["threads"]


def fit_settings(wildcards):
    """The synthetic surface has no spreads, no jumps and a flat curve."""
    if wildcards.experiment == "synthetic":
        return {"weights": "equal", "forward_variance": "flat"}
    return section("calibration", without=["synthetic_noise", "surface"])(wildcards)


def posterior_settings(wildcards):
    shared = {k: v for k, v in config["posterior"].items() if k not in EXPERIMENTS}
    return shared | config["posterior"][wildcards.experiment]


def listed_chain(wildcards):
    return CHAINS[int(wildcards.chain)]


def day_batches(chain):
    survey = checkpoints.chain_days.get().output[0]
    return plan(CHAINS[int(chain)], survey, config["days_per_job"])


def batch_of_days(wildcards):
    return day_batches(wildcards.chain)[int(wildcards.batch)]


def chain_fits(wildcards):
    files = []
    for chain in range(len(CHAINS)):
        names = [f"{chain}/{batch}" for batch in range(len(day_batches(chain)))]
        files += expand(out("chains/{name}.json"), model=MODELS, name=names or [chain])
    return files


def chain_plots(wildcards):
    has_days = len(CHAINS) > 1 or (CHAINS and day_batches(0))
    return for_models("chains/history.png") if has_days else []


def figure_inputs(figure):
    folder = f"{RUN}/{figure.model}" if figure.model else RUN
    inputs = figure.inputs.items()
    return {name: expand(f"{folder}/{{file}}", file=files) for name, files in inputs}


def figure_code(figure):
    drawer = f"roughcal.figures.{figure.draw.split('.')[0]}"
    return lambda wildcards: digest("figure", figure.model, False, drawer)


def figure_mark(figure):
    source = MARKET.get(figure.model or figure.day_of, {})
    return "synthetic sample" if "sample" in source else ""


def table_files(name, title, caption):
    """A table in four formats, of which the report shows one."""
    stem = f"{RUN}/tables/{name}"
    caption = f"../report/{caption}.rst"
    shown = report(f"{stem}.html", caption, "6. Tables", labels={"table": title})
    return [shown, f"{stem}.csv", f"{stem}.md", f"{stem}.tex"]


def for_models(path):
    return expand(out(path), model=MODELS, experiment=EXPERIMENTS)


def curve_fits():
    models = [m for m in MODELS if config["models"][m].get("compare_curves")]
    return expand(out("curves/{curve}.json"), model=models, curve=STEPS)


def curve_settings(wildcards):
    return STEPS[wildcards.curve] | section("calibration", "max_spread")(wildcards)


def chain_settings(wildcards):
    reading = {k: v for k, v in listed_chain(wildcards).items() if k != "file"}
    return section("calibration", "jumps", "surface")(wildcards) | reading
