"""Measurements into the manual."""

from pathlib import Path

import pandas as pd

from roughcal.paper.tables import markdown
from tools.update_docs import fill

DOCS = Path(__file__).parents[1] / "docs"


def write(page: str, **blocks: pd.DataFrame | list[dict[str, object]] | str) -> None:
    """Print each table or text, and put it into the page's block of that name."""
    texts = {
        name: block if isinstance(block, str) else markdown(pd.DataFrame(block))
        for name, block in blocks.items()
    }
    fill(DOCS / page, texts)
    print(*texts.values(), sep="\n", flush=True)
