"""`roughcal posterior`."""

import argparse
import itertools
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import roughcal
from roughcal.cli import options, quotes

log = logging.getLogger(__name__)


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "posterior",
        help="medians and 95%% intervals for a model's parameters",
        description="Sample the posterior over a model's parameters until the chain has converged, "
        "and save the samples. The intervals assume independent errors: where the model misfits "
        "the market systematically, they are too narrow.",
    )
    options.add_fitting(parser, "flat; any other is held fixed while sampling")
    parser.add_argument(
        "--prior",
        choices=("flat", "paper"),
        default="flat",
        help="flat over the network's domain (the default), or the paper's Table 1",
    )
    noise = parser.add_mutually_exclusive_group()
    noise.add_argument(
        "--noise",
        type=float,
        metavar="VOL",
        help="a quote's standard deviation (default: inferred)",
    )
    noise.add_argument(
        "--spread-fraction", type=float, metavar="X", help="noise as a fraction of each spread"
    )
    for flag, default, text in (
        ("--walkers", 24, "the ensemble's size"),
        ("--effective-samples", 1000, "needed to count as converged"),
        ("--max-steps", 10_000, "stop here, converged or not"),
    ):
        parser.add_argument(
            flag, type=int, default=default, metavar="N", help=f"{text} (default: {default})"
        )
    parser.add_argument("--plot", metavar="FILE", help="draw the corner plot")
    parser.add_argument(
        "--output",
        metavar="NPZ",
        help="where the samples go (default: a new posterior-MODEL-N.npz)",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from roughcal.storage import to_json

    options.check_outputs(args)
    names = ("prior", "noise", "spread_fraction", "walkers", "effective_samples", "max_steps")
    result = roughcal.posterior(
        quotes.read(args),
        **options.fitting_arguments(args),
        **{name: getattr(args, name) for name in names},
        progress=True,
    )
    fresh = (Path(f"posterior-{result.model}-{n}.npz") for n in itertools.count(1))
    path = args.output or next(path for path in fresh if not path.exists())
    summary = {**result.to_dict(), "samples_file": str(path)}
    print(to_json(summary) if args.json else "\n".join(_lines(result)))
    result.save(path)
    log.info("saved %d samples in %s", len(result.samples), path)
    if args.plot:
        from roughcal.figures import posterior, style

        style.render(lambda: posterior.draw(result), [args.plot])


def _lines(result: "roughcal.Posterior") -> Iterator[str]:
    found = result.diagnostics
    yield f"{result.model}, {result.n_quotes} quotes, {result.prior} prior\n"
    yield f"  {'':<6}{'median':>10}{'2.5%':>11}{'97.5%':>11}"
    for name, row in result.parameters.items():
        yield f"  {name:<6}{row['median']:>10.5g}{row['lower']:>11.5g}{row['upper']:>11.5g}"
    origin = "inferred" if result.noise["inferred"] else "stated"
    yield f"\nRMSE at the medians   {100 * result.rmse:.3f} vol points"
    yield f"Noise                 {100 * result.noise['scale']:.3f} vol points, {origin}"
    if basis := found["chi_square_basis"]:
        yield f"Reduced chi-square    {found['reduced_chi_square']:.3g} against the {basis}"
    yield f"Chain                 {found['walkers']} walkers, {found['steps']} steps"
    yield f"Time                  {result.seconds:.1f} s"
    yield f"Acceptance            {found['acceptance']:.2f}"
    yield f"Autocorrelation time  {found['autocorrelation_time']:.1f} steps"
    yield f"Effective samples     {found['effective_samples']:.0f}"
    yield f"Split R-hat           {found['r_hat']:.3f}"
    yield f"Stuck walkers         {found['stuck_walkers']}"
    yield "Converged             " + (
        "yes" if result.converged else "NO: " + "; ".join(found["problems"])
    )
