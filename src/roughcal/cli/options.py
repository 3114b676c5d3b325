"""Arguments that several commands share."""

import argparse
from pathlib import Path
from typing import Any

from roughcal.cli import quotes
from roughcal.errors import InputError


def add_model(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument("--model", required=required, metavar="M", help="rbergomi or heston")
    parser.add_argument("--network", metavar="FILE", help="a network to use, not the shipped one")
    parser.add_argument("--seed", type=int, default=0, help="seeds all randomness (default: 0)")


def add_fitting(parser: argparse.ArgumentParser, curve_default: str) -> None:
    quotes.add_file_arguments(parser)
    add_model(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument(
        "--forward-variance",
        metavar="fit|flat|CSV",
        help="rough Bergomi's curve: fitted, flat as in the paper, or from a file with the columns "
        f"maturity and forward_variance (default: {curve_default})",
    )
    parser.add_argument(
        "--weights",
        choices=("equal", "spread", "column"),
        default="equal",
        help="equal (the default), mid / (ask - mid), or the file's `weight` column",
    )
    parser.add_argument(
        "--max-spread",
        type=float,
        default=0.05,
        metavar="X",
        help="use quotes whose (ask - bid) / mid in vol is below this (default: 0.05)",
    )
    parser.add_argument(
        "--fix",
        type=_fixed,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="hold a parameter, as in H=0.1; may be repeated",
    )
    parser.add_argument(
        "--bound",
        type=_bounded,
        action="append",
        default=[],
        metavar="NAME=LOW:HIGH",
        help="narrow a parameter's range, as in rho=-0.95:-0.5; may be repeated",
    )


def fitting_arguments(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords that `calibrate` and `posterior` have in common."""
    names = ("model", "network", "forward_variance", "weights", "max_spread", "seed")
    given = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    return {"fixed": dict(args.fix), "bounds": dict(args.bound), **given}


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse a bad output path before the work, not after it."""
    if args.plot and Path(args.plot).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(
            f"cannot tell a picture format from {args.plot}; end it in .png, .pdf or .svg"
        )
    for path in (Path(name) for name in (args.plot, args.output) if name):
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"cannot write {path}; name a file in a folder that exists")
        if path.exists() and Path(args.file).exists() and path.samefile(args.file):
            raise InputError(f"{path} is the input file; choose another name for the output")


def _fixed(text: str) -> tuple[str, float]:
    try:
        name, value = text.split("=")
        return name.strip(), float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE") from None


def _bounded(text: str) -> tuple[str, tuple[float, float]]:
    try:
        name, ends = text.split("=")
        low, high = ends.split(":")
        return name.strip(), (float(low), float(high))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=LOW:HIGH") from None
