"""The large and the costed siting cases, each beside HiGHS given the same time. Two run at once."""

import json
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

import lastmile
from benchmarks.harness import Row, measure
from benchmarks.siting import mips

_SECONDS = 60


class Duel(NamedTuple):
    """The auditor's cost and verdict for our plan, our time, and what HiGHS found and really took."""

    cost: float
    is_valid: bool
    seconds: float
    peer_cost: float
    peer_seconds: float


def run(data: Path) -> Iterator[Row]:
    warm_up()  # compile once, rather than in both processes
    for name in ("large", "costed"):
        cases, gaps = json.loads((data / f"cases/siting/{name}.json").read_text()), []
        with ThreadPoolExecutor(2) as pool:
            for case, done in zip(cases, pool.map(partial(measure, job, data), cases), strict=True):
                duel, allowed = done.value, case["allowed_gap_pct"]
                gaps.append(gap := 100 * (duel.cost / case["reference"] - 1))
                peer = f"{100 * (duel.peer_cost / case['reference'] - 1):+.2f}%"
                yield Row(
                    f"{Path(case['file']).stem}, over the best known",
                    f"{gap:+.2f}% in {duel.seconds:.0f} s{'' if duel.is_valid else ', invalid'}; "
                    f"HiGHS: {peer if duel.peer_cost < np.inf else 'no plan'} in {duel.peer_seconds:.0f} s",
                    f"{allowed}%, {_SECONDS} s",
                    duel.is_valid and gap <= allowed and duel.seconds <= _SECONDS,
                )
        aim = np.mean([case["allowed_gap_pct"] for case in cases]) / 2
        yield Row(
            f"the {len(cases)} {name} cases",
            f"mean {np.mean(gaps):+.2f}%",
            f"{aim:.2f}%",
            np.mean(gaps) <= aim,
        )


def warm_up() -> None:
    line = np.abs(np.arange(6.0) - np.arange(6.0)[:, None])
    lastmile.choose_hubs(line, 2, vehicle_capacity=2, candidate_capacity=3, opening_cost=1)


def job(data: Path, case: dict[str, Any]) -> Callable[[], Duel]:
    """The auditor reads the case and judges our plan. HiGHS gets the arguments that it passed to us."""
    spec = spec_from_file_location("auditor", data / "tools/audit_siting.py")
    auditor, calls = module_from_spec(spec), []
    spec.loader.exec_module(auditor)

    def timed(solver: str, *arguments: Any, **options: Any) -> Any:
        started = time.perf_counter()
        result = getattr(lastmile, solver)(*arguments, **options)
        seconds = time.perf_counter() - started
        calls.append((seconds, partial(getattr(mips, solver), seconds, *arguments, **options)))
        return result

    def work() -> Duel:
        cost, is_valid = auditor.RUNS[case["kind"]](data / "cases/siting" / case["file"], case)
        (seconds, peer), started = calls.pop(), time.perf_counter()
        return Duel(float(cost), bool(is_valid), seconds, peer(), time.perf_counter() - started)

    auditor.lastmile = SimpleNamespace(
        **{name: partial(timed, name) for name in ("choose_sites", "choose_hubs")}
    )
    warm_up()
    return work
