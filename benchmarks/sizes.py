"""How routing and siting cope with more parcels, points and rules. No peer takes part."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gtfs_import
import lastmile
from benchmarks.cases import read_case
from benchmarks.data.parcels import between_doors, between_stops
from benchmarks.harness import Row, on_one_core, peak_gb, timed
from benchmarks.siting.planar import homes

_MARKET = (-51.227811, -30.027565)


def run(data: Path) -> Iterator[Row]:
    (_, small, _), (gap, large, memory) = (on_one_core(_used, _parcels, data, scale) for scale in (1, 10))
    yield Row(
        "100,000 parcels on ten times the capacity, beside 10,000",
        f"{large / small:.1f}× the time ({large:.1f} s; {small:.1f} s), {memory:.2f} GB, gap {gap:.2%}",
        "5×, 4 GB, 1%",
        large <= 5 * small and gap <= 0.01 and memory < 4,
    )
    gap, seconds, _ = on_one_core(_used, _for_money, data)
    yield Row("10,000 parcels for money: charges, free time and a van", f"{seconds:.1f} s, gap {gap:.2%}")
    gap, seconds, memory = on_one_core(_used, _doors, data)
    yield Row(
        "5,000 door-to-door parcels: three sizes, two priorities, deadlines, a banned hour",
        f"{seconds:.0f} s, {memory:.2f} GB, gap {gap:.2%}",
        "2 GB, 2%",
        gap <= 0.02 and memory < 2,
    )
    (_, small, _), (_, large, memory) = (on_one_core(_used, _points, data, count) for count in (10**5, 10**6))
    yield Row(
        "1,000,000 points and 100 depots, beside 100,000",
        f"{large / small:.1f}× the time ({large:.1f} s; {small:.1f} s), {memory:.2f} GB",
        "12×, 2 GB",
        large <= 12 * small and memory < 2,
    )
    yield from _on_roads(data / "data/porto-alegre")


def _used(job: Callable[..., Callable[[], float]], *arguments: Any) -> tuple[float, float, float]:
    """The value, processor seconds and peak memory of the work that `job` prepares."""
    return *timed(job(*arguments)), peak_gb()


def _routing(timetable: gtfs_import.Timetable, parcels: Any, **options: Any) -> Callable[[], float]:
    lastmile.route_parcels(
        timetable, between_stops(timetable, 200), vehicle_capacity=1, walk_radius_m=0, time_limit=0
    )
    return lambda: lastmile.route_parcels(timetable, parcels, **options).summary["gap"]


def _for_money(data: Path) -> Callable[[], float]:
    timetable, options, _ = read_case(folder := data / "cases/poa-hubs-10k")
    costs = lastmile.ArcCosts(boarding=0.4, per_km=0.02, undelivered=10)
    van = pd.DataFrame({"end_id": ["van"], "cost": 1.5, "minutes": 120, "capacity": 1000})
    return _routing(timetable, folder / "parcels.csv", **options, costs=costs, ends=van)


def _parcels(data: Path, scale: int) -> Callable[[], float]:
    """Parcels between the pairs of stops of poa-hubs-10k, each with a ready time drawn anew."""
    timetable, options, _ = read_case(data / "cases/poa-hubs-10k")
    given = pd.read_csv(data / "cases/poa-hubs-10k/parcels.csv", dtype=str)
    parcels = pd.concat([given] * scale, ignore_index=True)
    parcels = parcels.assign(
        parcel_id=parcels.index, ready=parcels["ready"].sample(frac=1, random_state=0).to_numpy()
    )
    options["vehicle_capacity"] *= scale
    return _routing(timetable, parcels, **options, gap_pct=1)


def _doors(data: Path) -> Callable[[], float]:
    parcels = between_doors(data / "data/porto-alegre/poa_hexgrid.csv", 5_000)
    ban = [{"from": "14:00", "until": "15:00", "capacity": 0}]
    timetable = gtfs_import.read_gtfs(data / "data/porto-alegre/poa_eptc.zip", "2019-05-13")
    return _routing(timetable, parcels, vehicle_capacity=10, capacity_rules=ban, gap_pct=2)


def _points(data: Path, count: int) -> Callable[[], float]:
    """100 depots with a tenth of spare room, for points generated around the homes."""
    rng, centres = np.random.default_rng(0), homes(data)
    points = rng.normal(rng.choice(centres, count), 100)
    lastmile.place_depots(centres, 2, capacity_share=0.5)
    return lambda: lastmile.place_depots(points, 100, capacity=0.011 * count).cost


def _on_roads(folder: Path) -> Iterator[Row]:
    roads, cells = lastmile.read_roads(folder / "poa_osm.pbf"), pd.read_csv(folder / "poa_hexgrid.csv")
    people = cells["population"].to_numpy()
    plan = lastmile.place_depots(cells, 12, people, 75_000, roads=roads)
    planar = lastmile.place_depots(cells, 12, people, 75_000).depots
    nodes, off_road = roads.snap(cells["lat"], cells["lon"])
    metres = roads.matrix(roads.snap(planar["y"], planar["x"])[0], nodes) + off_road
    snapped = lastmile.choose_sites((metres * people / people.sum()).T, 12, people, 75_000).cost
    fits = np.bincount(plan.assignment, people).max() <= 75_000
    yield Row(
        "Porto Alegre on roads, 12 depots of 75,000, beside the planar answer snapped and reassigned",
        f"{plan.cost:,.0f} m against {snapped:,.0f} m, gap {plan.gap:.2%}",
        "cheaper, gap 2%",
        fits and plan.cost < snapped and plan.gap <= 0.02,
    )
    plan = lastmile.place_relays(cells, _MARKET, 5, people, 300_000, roads=roads)
    straight = np.average(
        (roads.matrix(nodes, roads.snap([_MARKET[1]], [_MARKET[0]])[0])[:, 0] + off_road) ** 2, weights=people
    )
    loads = [people[[relay in path for path in plan.paths]].sum() for relay in range(5)]
    yield Row(
        "Porto Alegre on roads, 5 relays of 300,000 to the public market",
        f"{plan.cost / straight:.0%} of the cost without relays, largest load {max(loads):,}",
        "within capacity",
        max(loads) <= 300_000 and plan.cost < straight,
    )
