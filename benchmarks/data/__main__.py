"""Fetch the public data and generate the cases, as docs/benchmark-data.md describes."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import pooch

from benchmarks.data.fetching import fetch, sources
from benchmarks.data.generating import generate


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.data", description=__doc__)
    parser.add_argument("folder", type=Path, help="gets data/ and cases/; cases that it has are kept")
    parser.add_argument("--mirror", help="a folder or address that holds a copy of data/")
    parser.add_argument("--seed", type=int, default=0, help="of the generated cases")
    given = parser.parse_args()
    if given.seed < 0:
        parser.error(f"--seed is {given.seed}; give a whole number of 0 or more")
    pooch.get_logger().setLevel("WARNING")
    files = _failures("data", fetch(sources(), given.folder / "data", given.mirror))
    cases = _failures("cases", generate(given.folder, given.seed))
    if files or cases:
        sys.exit(
            f"{files} files and {cases} cases are missing. Run this again, name a --mirror, or put copies "
            f"under {given.folder / 'data'}. Suites that do not need them can run now."
        )


def _failures(part: str, outcomes: Iterator[tuple[str, str]]) -> int:
    failures = 0
    for name, fault in outcomes:
        print(f"{part}/{name}: {f'FAILED: {fault}' if fault else 'ready'}", flush=True)
        failures += bool(fault)
    return failures


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("stopped; run this again to go on")
