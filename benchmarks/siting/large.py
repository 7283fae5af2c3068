"""The published siting instances beside their best known values, and the large ones beside a peer."""

from collections.abc import Iterator
from pathlib import Path
from statistics import mean, median

from benchmarks.harness import header, line, on_one_core, spread, timed
from benchmarks.siting.discrete_peers import dive_and_branch, locate_then_route
from benchmarks.siting.instances import LARGE, SMALL_MEDIANS, Hubs, Sites, read_instance
from benchmarks.siting.processor_limit import run_for

_SEEDS = range(3)


def run(data: Path) -> Iterator[str]:
    yield header("case", "lastmile, %", "s", "the peer in that time, %")
    by_case = []
    for name in LARGE:
        gaps, seconds, peer = on_one_core(_beside_peer, data, name)
        by_case.append(gaps)
        yield line(
            Path(name).stem, spread(gaps, "{:+.2f}"), f"{seconds:.0f}", spread([peer], "{:+.2f}", "no plan")
        )
    yield header("over the best known values", "mean, %", "worst, %")
    yield _summary(f"these {len(LARGE)}", by_case)
    yield _summary(f"{len(SMALL_MEDIANS)} small p-median instances", on_one_core(_small_medians, data))


def _summary(name: str, by_case: list[list[float]]) -> str:
    by_seed = list(zip(*by_case, strict=True))
    return line(name, spread(map(mean, by_seed), "{:+.2f}"), spread(map(max, by_seed), "{:+.2f}"))


def _over(instance: Sites | Hubs, reference: float) -> tuple[list[float], float]:
    """Each seed's cost over the reference in percent, and the median time."""
    plans, times = zip(*(timed(instance.solve, seed=seed) for seed in _SEEDS), strict=True)
    return [100 * (instance.cost_of(plan) / reference - 1) for plan in plans], median(times)


def _beside_peer(data: Path, name: str) -> tuple[list[float], float, float]:
    """The median time leaves out what the first seed spends on loading compiled code."""
    instance = read_instance(data, name)
    gaps, seconds = _over(instance, LARGE[name])
    peer = locate_then_route if isinstance(instance, Hubs) else dive_and_branch
    return gaps, seconds, 100 * (run_for(seconds, peer(instance, 0)).cost / LARGE[name] - 1)


def _small_medians(data: Path) -> list[list[float]]:
    return [_over(read_instance(data, name), best)[0] for name, best in SMALL_MEDIANS.items()]
