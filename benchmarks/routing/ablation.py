"""Routing with parts of the method left out."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.harness import header, line, on_one_core, spread
from benchmarks.routing import solvers
from benchmarks.routing.solvers import SEEDS, Arena, seconds_to_gap
from lastmile import ExponentialPenalty

_GAP, _TIGHT_GAP = 0.005, 0.0005
_TEMPERATURES = (0.01, 0.02, 0.04, 0.08, 0.16)  # of a parcel's mean cost while no capacity binds
_PATIENCE = 2  # times the time of cooling


def run(data: Path) -> Iterator[str]:
    yield header("to a gap of 0.5%", "cooling, s", "best fixed temperature, s", "temperatures that get there")
    for name in ("poa-mesh-2k", "poa-hubs-10k", "bydgoszcz-3k"):
        yield on_one_core(_beside_fixed_temperatures, data / "cases" / name)
    yield header("bydgoszcz-3k, asked for 0.05%", "over the reference, %", "gap, %", "s")
    yield from on_one_core(_parts, data / "cases/bydgoszcz-3k")


def _beside_fixed_temperatures(folder: Path) -> str:
    arena = Arena(folder)
    cooled = [seconds_to_gap(arena.trial(solvers.annealing, _GAP, seed)) for seed in SEEDS]

    def fixed(share: float, seed: int) -> float:
        solver = partial(solvers.fixed_temperature, share=share)
        return seconds_to_gap(arena.trial(solver, _GAP, seed, _PATIENCE * median(cooled)))

    first = {share: fixed(share, SEEDS[0]) for share in _TEMPERATURES}
    best = min(first, key=first.get)
    times = [first[best], *(fixed(best, seed) for seed in SEEDS[1:])]
    arriving = [f"**{t}**" if t == best else str(t) for t in first if first[t] < float("inf")]
    return line(
        folder.name, spread(cooled, "{:.2f}", "never"), spread(times, "{:.2f}", "never"), ", ".join(arriving)
    )


def _parts(folder: Path) -> list[str]:
    arena, lines = Arena(folder), []
    for name, solver in {
        "annealing, rounding and exact finishing (the default)": solvers.whole_method,
        "annealing and rounding": solvers.annealing,
        "whole graph, the large-θ limit": partial(solvers.on_graph, penalty=None),
        "whole graph, the paper's penalty": partial(solvers.on_graph, penalty=ExponentialPenalty()),
    }.items():
        results, seconds = zip(*(arena.trial(solver, _TIGHT_GAP, seed) for seed in SEEDS), strict=True)
        over = spread((100 * result.over for result in results), "{:+.2f}")
        gap = spread((100 * result.gap for result in results), "{:.2f}")
        lines.append(line(name, over, gap, spread(seconds, "{:.1f}")))
    return lines
