"""The examples in the guide and in the docstrings."""

import doctest
import inspect
import re
import runpy

import pytest
from checkout import ROOT

import roughcal
from roughcal.valuation.paths import finding

GUIDE = runpy.run_path(str(ROOT / "tools/guide.py"))
FUNCTIONS = [name for name in roughcal.__all__ if inspect.isfunction(getattr(roughcal, name))]


@pytest.mark.parametrize("name", ["fit", "read", "value", "history", "models"])
def test_the_guides_commands_print_what_it_shows(name, tmp_path):
    def words(text):
        return set(re.findall(r"[a-z]{4,}", "".join(re.findall(r"```text\n(.*?)```", text, re.S))))

    page = ROOT / f"docs/guide/{name}.md"
    shown, printed = words(page.read_text()), words(GUIDE["run"](page, tmp_path))
    assert len(shown & printed) > 0.8 * len(shown)


def test_the_guides_exotic_has_the_price_that_it_shows(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(finding, "PATHS", (2**14, 2**12))
    code, shown = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs/guide/exotic.md").read_text(), re.S)
    exec(code, {})
    prices = [float(re.search(r"[\d.]+", text)[0]) for text in (capsys.readouterr().out, shown)]
    assert prices[0] == pytest.approx(prices[1], rel=0.04)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_functions_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(roughcal, name))
    example = doctest.DocTestParser().get_doctest(text, {"roughcal": roughcal}, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed


def test_the_packages_example_and_version_are_the_repositorys():
    assert (ROOT / "src/roughcal/example.csv").read_text() == (
        ROOT / "examples/chain.csv"
    ).read_text()
    assert f"\nversion: {roughcal.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_readmes_table_repeats_the_measured_pages():
    table = "".join(re.findall(r"^\|.*", (ROOT / "README.md").read_text(), re.M))
    measured = "".join((ROOT / f"docs/{n}.md").read_text() for n in ("results", "benchmarks"))
    figures = re.findall(r"[\d.]+(?:%| m?s\b)", table)
    assert figures
    assert [figure for figure in figures if figure not in measured] == []
