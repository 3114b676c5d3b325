"""The manual's reference pages, as Markdown made from the code."""

import argparse
import ast
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import roughcal
from roughcal.cli import build_parser
from roughcal.market.chain.products import PRODUCTS
from roughcal.paper.tables import markdown

ROOT = Path(__file__).parents[1]
_RESULTS = "roughcal.surface.surface.Surface", "roughcal.valuation.paths.archive.Paths"


def functions() -> Iterator[str]:
    yield "# Functions and results\n\n```{eval-rst}"
    names = [name for name in roughcal.__all__ if name != "__version__"]
    for name in sorted(names, key=lambda name: (name[0].isupper(), "Error" in name)):
        thing = getattr(roughcal, name)
        if isinstance(thing, type):
            yield f".. autoclass:: roughcal.{name}\n   :members:\n"
        else:
            yield f".. autofunction:: roughcal.{name}\n"
    yield from (f".. autoclass:: {name}\n   :members:\n" for name in _RESULTS)
    yield "```"


def commands() -> Iterator[str]:
    yield "# Commands and flags"
    actions = build_parser()._actions
    (group,) = (one for one in actions if isinstance(one, argparse._SubParsersAction))
    yield "\nAn argument that several commands share is explained where it first comes."
    told = set()
    for name, parser in group.choices.items():
        yield f"\n## `{name}`\n\n{parser.description}\n\n{parser.epilog or ''}\n".replace(
            "*", r"\*"
        )
        known = []
        for one in parser._actions[1:]:
            flag = f"`{' '.join(one.option_strings) or one.metavar}`"
            if (flag, one.help) in told:
                known.append(flag)
                continue
            told.add((flag, one.help))
            choices = f" (one of {', '.join(one.choices)})" if one.choices else ""
            yield f"{flag}\n: {(one.help or '').replace('%%', '%')}{choices}\n"
        yield f"It also takes {', '.join(known)}." if known else ""


def _words(node: ast.expr, known: dict[str, ast.expr]) -> str:
    """A message, with dots for what only the run knows."""
    match node:
        case ast.Constant(str(text)):
            return text
        case ast.Name(name) if name in known:
            return _words(known[name], {})
        case ast.JoinedStr(parts):
            return "".join(_words(part, known) for part in parts)
        case ast.BinOp(left, ast.Add(), right):
            return _words(left, known) + _words(right, known)
        case ast.FormattedValue(value) | ast.IfExp(orelse=value):
            return _words(value, known)
        case ast.Call(ast.Name("option"), [ast.Constant(name), *_]):
            return f"--{name.replace('_', '-')}"
    return "…"


def messages() -> dict[str, list[str]]:
    found = defaultdict(list)
    for path in sorted((ROOT / "src").rglob("*.py")):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        assigned = (node for node in tree.body if isinstance(node, ast.Assign))
        known = {ast.unparse(node.targets[0]): node.value for node in assigned}
        for node in ast.walk(tree):
            match node:
                case ast.Call(
                    ast.Name("warning") | ast.Attribute(attr="warn"), [ast.Constant(code), message]
                ):
                    found[code].append(_words(message, known))
                case ast.Call(ast.Name("warning")):
                    raise ValueError(f"{path}:{node.lineno}: spell out the warning's code")
    return dict(sorted(found.items()))


def warnings() -> Iterator[str]:
    yield "# Warnings and their remedies\n\nDots stand for the numbers and names of a run."
    yield "[Another page](../usage.md#warnings) gives the main thresholds.\n"
    for code, texts in messages().items():
        yield f"`{code}`" + "".join(f"\n: {text}" for text in dict.fromkeys(texts)) + "\n"


def config() -> Iterator[str]:
    yield "# Config keys and their defaults\n"
    for name in "config.yaml", "config/shipped.yaml":
        yield f"## `{name}`\n\n```yaml\n{(ROOT / name).read_text(encoding='utf-8')}```\n"


def products() -> Iterator[str]:
    yield "# Known products\n\nFor any other, the file and its prices decide.\n"
    rows = [
        {
            "Symbols": f"{one.symbol} {one.also}",
            "Calendar": one.calendar,
            "Settles at": str(one.settles),
            "Exercise": one.exercise or "by the prices",
            "Source": one.source,
        }
        for one in PRODUCTS
    ]
    yield markdown(pd.DataFrame(rows))


PAGES = functions, commands, warnings, config, products
