"""The `roughcal` command: results on standard output, everything else on standard error."""

import argparse
import atexit
import gc
import logging
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from typing import NoReturn

from roughcal.cli import (
    calibrate,
    compare,
    example,
    history,
    posterior,
    price,
    quotes,
    simulate,
    streams,
    value,
)
from roughcal.errors import RoughcalError
from roughcal.version import __version__

COMMANDS = (example, quotes, calibrate, value, simulate, history, compare, posterior, price)
_DESCRIPTION = """\
Try it on a made-up chain:

  roughcal example > chain.csv
  roughcal calibrate chain.csv --model rbergomi --jumps --surface --output fit.json
  roughcal value chain.csv --calibration fit.json

roughcal fits rough volatility models to option chains, and puts the fits to work."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see `{self.prog} --help`\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="roughcal",
        description=_DESCRIPTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"roughcal {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND", title="commands")
    for command in COMMANDS:
        command.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    args = build_parser().parse_args(argv)
    if argv is None:  # the process is ours: imports and figures make many objects, and free few
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)  # so that leaving does not search them for garbage
    streams.prepare_stdout()
    with redirect_stderr(streams.Patient(sys.stderr)), _tidy_on_termination():
        return _run(args)


@contextmanager
def _tidy_on_termination() -> Iterator[None]:
    """SIGTERM unwinds as Ctrl-C does, so that no scratch file stays."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)


def _run(args: argparse.Namespace) -> int:
    log, handler = logging.getLogger("roughcal"), logging.StreamHandler(sys.stderr)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, `head` for one, has seen enough
        streams.discard(sys.stdout)
        return 141
    except (RoughcalError, OSError) as error:
        print(f"roughcal: error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return 1
    except MemoryError:
        print("roughcal: error: out of memory; ask for less at once", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("roughcal: interrupted", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(handler)
    return 0
