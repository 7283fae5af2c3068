"""Routing: quality on the cases, speed beside column generation, and growth with the number of parcels."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import gtfs_import
import lastmile
from benchmarks.cases import read_case
from benchmarks.harness import Row, Run, measure
from benchmarks.parcels import between_doors, between_stops
from benchmarks.routing.solvers import solver_job

_PEER_LIMIT_S = 90
Job = Callable[[], dict[str, Any]]


def run(data: Path) -> Iterator[Row]:
    cases = (path for path in data.glob("cases/*/case.json") if "lp_bound" in path.read_text())
    for folder in sorted(path.parent for path in cases):
        ours = measure(_case_job, folder)
        over, allowed = ours.value["over"], 0.005 if ours.value["lp_bound_is_exact"] else 0.015
        measured = f"{over:+.2%} over `lp_bound`, gap {ours.value['gap']:.2%}, {_cost(ours)}"
        yield Row(f"{folder.name}", measured, f"at most {allowed:.1%} over", over <= allowed)
    for name, gap, times in (
        ("poa-hubs-10k", 0.005, 3),
        ("bydgoszcz-3k", 0.005, 3),
        ("poa-anywhere-5k", 0.01, 5),
    ):
        ours = measure(solver_job, data / "cases" / name, "annealing, rounding and finishing", gap)
        peer = measure(solver_job, data / "cases" / name, "column generation", gap, _PEER_LIMIT_S)
        ratio = peer.seconds / ours.seconds
        theirs = f"{peer.seconds:.1f} s" + (
            "" if peer.value.reached else f", stopped at gap {peer.value.gap:.1%}"
        )
        yield Row(
            f"{name} to {gap:.1%}, beside column generation",
            f"{'' if peer.value.reached else 'over '}{ratio:.0f}× as fast ({_cost(ours)}; peer {theirs})",
            f"{times}×, under 2 GB",
            ours.value.reached and ratio >= times and ours.peak_gb < 2,
        )
    small, large = (measure(_scaled_job, data, scale) for scale in (1, 10))
    ratio = large.seconds / small.seconds
    yield Row(
        "100,000 parcels, ten times the capacity, beside 10,000",
        f"{ratio:.1f}× the time ({_cost(large)}; {small.seconds:.1f} s), gap {large.value['gap']:.2%}",
        "5×, gap 1%, under 4 GB",
        ratio <= 5 and large.value["gap"] <= 0.01 and large.peak_gb < 4,
    )
    minutes, money = (measure(job, data / "cases/poa-hubs-10k") for job in (_case_job, _money_job))
    ratio = money.seconds / minutes.seconds
    yield Row(
        "poa-hubs-10k for money: charges, free time and a van of limited capacity, beside minutes",
        f"{ratio:.1f}× the time ({_cost(money)}; {minutes.seconds:.1f} s), gap {money.value['gap']:.2%}",
    )
    doors = measure(_doors_job, data)
    yield Row(
        "5,000 door-to-door parcels: three sizes, two priorities, deadlines, a banned hour",
        f"gap {doors.value['gap']:.2%}, {doors.value['delivered']:,} delivered, {_cost(doors)}",
        "gap 2%, under 2 GB",
        doors.value["gap"] <= 0.02 and doors.peak_gb < 2,
    )


def _cost(run: Run) -> str:
    return f"{run.seconds:.1f} s, {run.peak_gb:.2f} GB"


def _warmed(timetable: gtfs_import.Timetable, parcels: Any, **options: Any) -> Job:
    lastmile.route_parcels(
        timetable, between_stops(timetable, 200), vehicle_capacity=1, walk_radius_m=0, time_limit=0
    )
    return lambda: lastmile.route_parcels(timetable, parcels, **options).summary


def _case_job(folder: Path) -> Job:
    timetable, options, case = read_case(folder)
    route = _warmed(timetable, folder / "parcels.csv", **options)
    return lambda: case | (summary := route()) | {"over": summary["objective"] / case["lp_bound"] - 1}


def _money_job(folder: Path) -> Job:
    timetable, options, _ = read_case(folder)
    costs = lastmile.ArcCosts(boarding=0.4, per_km=0.02, undelivered=10)
    van = pd.DataFrame({"end_id": ["van"], "cost": 1.5, "minutes": 120, "capacity": 1000})
    return _warmed(timetable, folder / "parcels.csv", **options, costs=costs, ends=van)


def _scaled_job(data: Path, scale: int) -> Job:
    """Parcels between the pairs of stops of poa-hubs-10k, each with a ready time drawn anew."""
    timetable, options, _ = read_case(data / "cases/poa-hubs-10k")
    given = pd.read_csv(data / "cases/poa-hubs-10k/parcels.csv", dtype=str)
    parcels = pd.concat([given] * scale, ignore_index=True)
    parcels = parcels.assign(
        parcel_id=parcels.index, ready=parcels["ready"].sample(frac=1, random_state=0).to_numpy()
    )
    options["vehicle_capacity"] *= scale
    return _warmed(timetable, parcels, **options, gap_pct=1)


def _doors_job(data: Path) -> Job:
    parcels = between_doors(data / "data/porto-alegre/poa_hexgrid.csv", 5_000)
    ban = [{"from": "14:00", "until": "15:00", "capacity": 0}]
    timetable = gtfs_import.read_gtfs(data / "data/porto-alegre/poa_eptc.zip", "2019-05-13")
    return _warmed(timetable, parcels, vehicle_capacity=10, capacity_rules=ban, gap_pct=2)
