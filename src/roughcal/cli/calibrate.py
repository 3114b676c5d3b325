"""`roughcal calibrate`."""

import argparse
from collections.abc import Iterator
from typing import Any

import roughcal
from roughcal.cli import options, quotes


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "calibrate",
        help="fit a model to an option chain",
        description="Fit a model to the liquid quotes of a chain, by Levenberg-Marquardt on "
        "a trained network. What was left out, and why, goes to standard error.",
        epilog="Example: roughcal calibrate chain.csv --model rbergomi --verify --plot fit.png",
    )
    options.add_fitting(parser, "fit")
    parser.add_argument(
        "--smoothing",
        type=float,
        metavar="X",
        help="the cost in vol of a jump by a factor of e in a fitted curve (default: 0.001)",
    )
    parser.add_argument("--starts", type=int, default=4, help="descents to try (default: 4)")
    parser.add_argument("--verify", action="store_true", help="reprice with the reference engine")
    parser.add_argument("--plot", metavar="FILE", help="draw the smiles over the quotes")
    parser.add_argument("--output", metavar="JSON", help="save the result, with every fitted quote")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    from roughcal.storage import to_json

    options.check_outputs(args)
    smoothing = {} if args.smoothing is None else {"smoothing": args.smoothing}
    result = roughcal.calibrate(
        quotes.read(args),
        **options.fitting_arguments(args),
        **smoothing,
        starts=args.starts,
        verify=args.verify,
    )
    print(to_json(result.to_dict()) if args.json else "\n".join(_lines(result)))
    if args.output:
        result.save(args.output)
    if args.plot:
        from roughcal.figures import smiles, style

        style.render(lambda: smiles.draw(result), [args.plot])


def _remark(result: "roughcal.Calibration", name: str) -> str:
    from roughcal.models import get_model

    if result.forward_variance is not None and name == get_model(result.model).curve_level:
        return "the first level of the curve below"
    return "fixed" if name in result.fixed else "on a bound" if name in result.on_bound else ""


def _lines(result: "roughcal.Calibration") -> Iterator[str]:
    yield f"{result.model}, fitted to {result.n_quotes} quotes in {1000 * result.seconds:.0f} ms\n"
    for name, value in result.parameters.items():
        remark = _remark(result, name)
        yield f"  {name:<6}{value:>10.5g}  {remark}".rstrip()
    yield f"\nRMSE            {100 * result.rmse:.3f} vol points"
    if result.reference_rmse is not None and result.network_error:
        rms, worst = 100 * result.network_error["rms"], 100 * result.network_error["max"]
        yield f"Reference RMSE  {100 * result.reference_rmse:.3f} vol points"
        yield f"Network error   {rms:.3f} vol points RMS, {worst:.3f} at most"
    yield f"Inside spread   {result.inside_spread:.1%}"
    state = "yes" if result.converged else "NO"
    yield f"Converged       {state}: after {result.iterations} iterations {result.stop_reason}"
    yield "\nWorst expiries  maturity  quotes    RMSE"
    for row in result.worst_expiries:
        yield "  {expiry:<14}{maturity:>8.4f}{n_quotes:>8}{:>8.3f}".format(100 * row["rmse"], **row)
    if result.forward_variance is not None:
        remark = "; a level is on a bound" if "forward_variance" in result.on_bound else ""
        yield f"\nForward variance, in place of a flat one{remark}"
        yield "  up to maturity     level   as vol"
        for maturity, level in result.forward_variance.to_numpy():
            yield f"  {maturity:>14.4f}{level:>10.5f}{level**0.5:>9.1%}"
