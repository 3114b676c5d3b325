"""Write the exotics' prices into docs/paths.md."""

from benchmarks import days
from benchmarks.pages import write
from examples.exotics import table

if __name__ == "__main__":
    prices = table(str(days.find(days.SPX["2026-01-30"])), 200_000)
    write("paths.md", exotics=prices.reset_index(names="Model"))
