"""What annealing contributes to routing and to siting."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.routing import ablation as routing
from benchmarks.siting import ablation as siting


def run(data: Path) -> Iterator[str]:
    yield from routing.run(data)
    yield from siting.run(data)
