"""The published siting instances beside their best known values, and some large ones beside a peer."""

from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from benchmarks.harness import header, line, on_one_core, spread, timed
from benchmarks.siting.discrete_peers import dive_and_branch, locate_then_route
from benchmarks.siting.instances import LARGE, SMALL_MEDIANS, Hubs, read_instance
from benchmarks.siting.processor_limit import run_for

# Some of each family, since the peer doubles the time of a case.
_BESIDE_PEER = (
    "u724_125.dat",
    "pr2392_300.dat",
    "capb2.txt",
    "i300_1.plc",
    "i300_11.plc",
    "coord50-5-1.dat",
    "coord100-10-1.dat",
    "coord200-10-1.dat",
)


def run(data: Path) -> Iterator[str]:
    yield header("case", "lastmile, %", "s", "the peer in that time, %")
    known = {}
    for name in _BESIDE_PEER:
        known[name], seconds, theirs = on_one_core(_beside_peer, data, name)
        yield line(Path(name).stem, _percent(known[name]), f"{seconds:.0f}", _percent(theirs))
    yield header("over the best known values", "mean, %", "worst, %")
    for kind, values in (("small p-median", SMALL_MEDIANS), ("large or costed", LARGE)):
        over = [known[name] if name in known else _over(data, name, best) for name, best in values.items()]
        yield line(f"{len(over)} {kind} instances", _percent(mean(over)), _percent(max(over)))


def _percent(share: float) -> str:
    return spread([100 * share], "{:+.2f}", "no plan")


def _beside_peer(data: Path, name: str) -> tuple[float, float, float]:
    """Our cost over the best known, our time, and the peer's cost in that time."""
    instance = read_instance(data, name)
    instance.solve(time_limit=1)  # to load compiled code
    plan, seconds = timed(instance.solve)
    peer = locate_then_route if isinstance(instance, Hubs) else dive_and_branch
    theirs = run_for(seconds, peer(instance, 0)).cost
    return instance.cost_of(plan) / LARGE[name] - 1, seconds, theirs / LARGE[name] - 1


def _over(data: Path, name: str, best: float) -> float:
    instance = read_instance(data, name)
    return instance.cost_of(instance.solve()) / best - 1
