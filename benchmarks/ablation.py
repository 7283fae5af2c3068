"""What each part of the routing method contributes."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, measure
from benchmarks.routing.solvers import SOLVERS, solver_job

_GAP, _LIMIT_S = 0.0005, 45


def run(data: Path) -> Iterator[Row]:
    for name in ("poa-hubs-2k", "bydgoszcz-3k"):
        folder = data / "cases" / name
        lp_bound = json.loads((folder / "case.json").read_text())["lp_bound"]
        for solver in SOLVERS:
            result = measure(solver_job, folder, solver, _GAP, _LIMIT_S)
            over = result.value.objective / lp_bound - 1
            yield Row(
                f"{name}: {solver}",
                f"{over:+.3%} over `lp_bound`, gap {result.value.gap:.3%}, {result.seconds:.1f} s",
            )
