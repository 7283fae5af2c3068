"""Routing: each case with its own and with default settings, and the search beside column generation."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

import lastmile
from benchmarks.cases import read_case
from benchmarks.harness import header, line, on_one_core, spread, timed
from benchmarks.routing.column_generation import column_generation
from benchmarks.routing.solvers import SEEDS, Arena, seconds_to_gap, whole_method

_GAPS = {
    "poa-hubs-2k": 0.005,
    "poa-mesh-2k": 0.005,
    "bydgoszcz-3k": 0.005,
    "poa-hubs-10k": 0.005,
    "poa-anywhere-5k": 0.01,
}
_PATIENCE = 12  # times our own time


def run(data: Path) -> Iterator[str]:
    yield header("case", "settings", "over the reference, %", "gap, %", "s")
    for name in _GAPS:
        yield from on_one_core(_both_settings, data / "cases" / name)
    yield header(
        "case", "gap asked", "lastmile, s", "peer, s", "peer stopped at our time: over the reference, %"
    )
    for name, gap in _GAPS.items():
        yield on_one_core(_beside_column_generation, data / "cases" / name, gap)


def _both_settings(folder: Path) -> list[str]:
    (timetable, own, case), parcels, lines = read_case(folder), folder / "parcels.csv", []
    lastmile.route_parcels(timetable, parcels, **own, time_limit=1)
    for label, options in (("the case's", own), ("default", {"vehicle_capacity": own["vehicle_capacity"]})):
        trials = [timed(lastmile.route_parcels, timetable, parcels, **options, seed=seed) for seed in SEEDS]
        summaries = [trial.value.summary for trial in trials]
        over = spread((100 * (each["objective"] / case["lp_bound"] - 1) for each in summaries), "{:+.2f}")
        gap = spread((100 * each["gap"] for each in summaries), "{:.2f}")
        seconds = spread((trial.seconds for trial in trials), "{:.1f}")
        # Other settings make another problem, for which the reference does not hold.
        lines.append(line(folder.name, label, over if options is own else "", gap, seconds))
    return lines


def _beside_column_generation(folder: Path, gap: float) -> str:
    arena = Arena(folder)
    ours = [arena.trial(whole_method, gap, seed) for seed in SEEDS]
    seconds = median(trial.seconds for trial in ours)
    limit = _PATIENCE * seconds
    theirs = [arena.trial(column_generation, gap, SEEDS[0], limit)]
    # Its seed only affects rounding, which cannot help a run whose bound is still far off.
    if theirs[0].value.gap <= 2 * gap:
        theirs += [arena.trial(column_generation, gap, seed, limit) for seed in SEEDS[1:]]
        to_gap = spread(map(seconds_to_gap, theirs), "{:.1f}", f"over {limit:.1f}")
    else:
        to_gap = f"gap {theirs[0].value.gap:.1%} after {theirs[0].seconds:.0f}"
    stopped = [100 * arena.trial(column_generation, gap, seed, seconds).value.over for seed in SEEDS]
    own = spread(map(seconds_to_gap, ours), "{:.1f}", "never")
    return line(folder.name, f"{gap:.1%}", own, to_gap, spread(stopped, "{:+.1f}"))
