"""Build the manual into site/. It needs no network, to build or to read.

The pages link to each other as they lie in the repository, so they are copied in that layout.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

from tools import reference

ROOT = Path(__file__).parents[1]
_COPIED = "docs", "config", "examples", "CONTRIBUTING.md", "CITATION.cff", "config.yaml"
_GUIDE = "fit read value exotic history models paper cluster"
_DETAILS = "usage quotes surface value paths history workflow cluster"
_METHODS = "results models fits method networks rbergomi convergence heston benchmarks architecture"
PARTS = {
    "Guide": [f"docs/guide/{name}" for name in _GUIDE.split()],
    "Reference": [
        *(f"docs/reference/{page.__name__}" for page in reference.PAGES),
        *(f"docs/{name}" for name in _DETAILS.split()),
        "config/README",
    ],
    "Methods and measurements": [*(f"docs/{name}" for name in _METHODS.split()), "CONTRIBUTING"],
}


def assemble(folder: Path) -> None:
    for name in _COPIED:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    (folder / "docs/reference").mkdir()
    for page in reference.PAGES:
        text = "\n".join(page()) + "\n"
        (folder / f"docs/reference/{page.__name__}.md").write_text(text, encoding="utf-8")
    trees = (
        f"\n```{{toctree}}\n:caption: {part}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"
        for part, pages in PARTS.items()
    )
    front = (ROOT / "README.md").read_text(encoding="utf-8") + "".join(trees)
    (folder / "index.md").write_text(front, encoding="utf-8")


def main() -> int:
    shutil.rmtree(ROOT / "site", ignore_errors=True)
    with tempfile.TemporaryDirectory() as name:
        assemble(folder := Path(name))
        options = ["-q", "-W", "--keep-going", "-c", str(ROOT / "docs"), "-d", f"{name}/.doctrees"]
        return build_main([*options, str(folder), str(ROOT / "site")])


if __name__ == "__main__":
    sys.exit(main())
