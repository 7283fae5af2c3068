"""Run the named suites, or all of them, and print their tables."""

import argparse
import sys
from importlib import import_module
from pathlib import Path

from lastmile import InputError

SUITES = {
    "reading": "reading",
    "routing": "routing.suite",
    "large_feed": "large_feed",
    "delays": "delays",
    "ablation": "ablation",
    "siting": "siting.suite",
    "sizes": "sizes",
    "siting_large": "siting.large",
    "tours": "tours.suite",
    "study": "study.suite",
    "scale": "study.scale",
    "travel_times": "study.travel_times",
    "transit_pays": "study.transit_pays",
    "startup": "startup",
}
"""The module of each suite."""


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("data", type=Path, help="the data folder described in docs/benchmark-data.md")
    parser.add_argument("suites", nargs="*", metavar="suite", help=f"any of {', '.join(SUITES)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite named {', '.join(sorted(unknown))}; choose from {', '.join(SUITES)}")
    unfinished = in_rows = False
    for suite in arguments.suites or SUITES:
        try:
            for row in import_module(f"benchmarks.{SUITES[suite]}").run(arguments.data.resolve()):
                if isinstance(row, str):
                    print(row, flush=True)
                    in_rows = False
                    continue
                if not in_rows:
                    print("\n| job | measured | target | |\n|---|---|---|---|")
                    in_rows = True
                verdict = {True: "met", False: "**missed**", None: ""}[row.met]
                print(f"| {row.job} | {row.measured} | {row.target} | {verdict} |", flush=True)
        except (FileNotFoundError, InputError) as error:
            print(f"| the rest of {suite} | not run: {error} | | |", flush=True)
            unfinished = True
    sys.exit(unfinished)


if __name__ == "__main__":
    main()
