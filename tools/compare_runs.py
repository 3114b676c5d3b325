"""Compare two JSON files of results exactly, timings aside: compare_runs.py FIRST SECOND."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list) and value:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if key != "seconds":
                yield from leaves(item, f"{path}/{key}")
    else:
        yield path, value


def main(first: str, second: str) -> int:
    one, other = (dict(leaves(json.loads(Path(name).read_text()))) for name in (first, second))
    different = [key for key in one | other if one.get(key, ...) != other.get(key, ...)]
    for key in different:
        print(f"{key}: {one.get(key, 'absent')} against {other.get(key, 'absent')}")
    print(f"{len(different)} of {len(one | other)} values differ between {first} and {second}")
    return bool(different)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
