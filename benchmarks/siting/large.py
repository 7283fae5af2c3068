"""The published siting instances beside their best known values, and the large ones beside a peer."""

from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from benchmarks.harness import header, line, on_one_core, spread, timed
from benchmarks.siting.discrete_peers import dive_and_branch, locate_then_route
from benchmarks.siting.instances import LARGE, SMALL_MEDIANS, Hubs, read_instance
from benchmarks.siting.processor_limit import run_for

_SEEDS = range(3)
_KINDS = (("u", "rl", "pr", "P", "fnl"), ("cap", "i300"), ("coord",))  # how their files' names begin


def run(data: Path) -> Iterator[str]:
    yield header("case", "lastmile, %", "s", "the peer in that time, %")
    over = []
    for kind in _KINDS:
        rows, found = on_one_core(_large, data, [name for name in LARGE if name.startswith(kind)])
        over += found
        yield from rows
    yield header("over the best known values", "mean, %", "worst, %")
    yield _summary(f"these {len(LARGE)}, default seed", [over])
    yield _summary(f"{len(SMALL_MEDIANS)} small p-median instances", on_one_core(_small_medians, data))


def _summary(name: str, by_seed: list[list[float]]) -> str:
    return line(name, spread(map(mean, by_seed), "{:+.2f}"), spread(map(max, by_seed), "{:+.2f}"))


def _large(data: Path, names: list[str]) -> tuple[list[str], list[float]]:
    read_instance(data, names[0]).solve()  # to load the compiled code of their search
    rows, over = [], []
    for name in names:
        instance, best = read_instance(data, name), LARGE[name]
        plan, seconds = timed(instance.solve)
        over.append(100 * (instance.cost_of(plan) / best - 1))
        peer = locate_then_route if isinstance(instance, Hubs) else dive_and_branch
        theirs = spread([100 * (run_for(seconds, peer(instance, 0)).cost / best - 1)], "{:+.2f}", "no plan")
        rows.append(line(Path(name).stem, spread(over[-1:], "{:+.2f}"), f"{seconds:.0f}", theirs))
    return rows, over


def _small_medians(data: Path) -> list[list[float]]:
    """For each seed, each instance's cost over its best known value, in percent."""
    instances = [(read_instance(data, name), best) for name, best in SMALL_MEDIANS.items()]
    return [
        [100 * (instance.cost_of(instance.solve(seed=seed)) / best - 1) for instance, best in instances]
        for seed in _SEEDS
    ]
