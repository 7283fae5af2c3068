"""Depots, sites and relays: the published cases, a city's roads, the peers, and a million points."""

import json
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from runpy import run_path
from typing import Any

import numpy as np
import pandas as pd

import lastmile
from benchmarks.harness import Row, Run, measure
from benchmarks.siting import peers

MARKET = (-51.227811, -30.027565)


def run(data: Path) -> Iterator[Row]:
    yield from audited_cases(data)
    yield from porto_alegre(data / "data/porto-alegre")
    yield from beside_peers(data)
    yield from scaling(homes(data))


def homes(data: Path) -> np.ndarray:
    return np.loadtxt(data / "cases/siting/poa-10k.csv", delimiter=",", skiprows=1)


def job(solver: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> Callable[[], float]:
    solve = getattr(lastmile, solver)
    solve(*arguments, **options, time_limit=0)
    return lambda: solve(*arguments, **options).cost


def audited_cases(data: Path) -> Iterator[Row]:
    done = subprocess.run([sys.executable, data / "tools/audit_siting.py"], capture_output=True, text=True)
    gaps = [float(gap) for gap in re.findall(r"^sites .*?([-+][\d.]+) %", done.stdout, re.MULTILINE)]
    verdict = (done.stdout + done.stderr).strip().splitlines()[-1]
    yield Row("siting cases, audited", verdict, "all hold", done.returncode == 0)
    if gaps:
        figures = f"mean {np.mean(gaps):+.2f}%, worst {max(gaps):+.2f}%"
        yield Row(f"{len(gaps)} published p-median values", figures, "0.1% on average", np.mean(gaps) <= 0.1)


def porto_alegre(folder: Path) -> Iterator[Row]:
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
        f"{plan.cost:,.0f} m against {snapped:,.0f} m, gap {plan.gap:.2%} ({_seconds(plan):.0f} s)",
        "cheaper, gap 2%",
        fits and plan.cost < snapped and plan.gap <= 0.02,
    )
    plan = lastmile.place_relays(cells, MARKET, 5, people, 300_000, roads=roads)
    straight = np.average(
        (roads.matrix(nodes, roads.snap([MARKET[1]], [MARKET[0]])[0])[:, 0] + off_road) ** 2, weights=people
    )
    loads = [people[[relay in path for path in plan.paths]].sum() for relay in range(5)]
    yield Row(
        "Porto Alegre on roads, 5 relays of 300,000 to the public market",
        f"{plan.cost / straight:.0%} of the cost without relays, largest load {max(loads):,} "
        f"({_seconds(plan):.0f} s)",
        "within capacity",
        max(loads) <= 300_000 and plan.cost < straight,
    )


def beside_peers(data: Path) -> Iterator[Row]:
    points = homes(data)
    ours = measure(job, "place_depots", (points, 25), {"capacity": 440}, repeats=3)
    peer = measure(peers.constrained_kmeans, points, 25, 440)
    yield _contest("10,000 points, 25 depots, beside k-means-constrained", ours, peer, 0, 50)
    paper = measure(
        job, "place_depots", (points, 25), {"capacity": 440, "penalty": lastmile.ExponentialPenalty()}
    )
    figures = f"{paper.value / ours.value - 1:+.2%}, in {paper.seconds / ours.seconds:.1f}× the time"
    yield Row("the same with the paper's penalty, beside its limit", figures)

    read_matrix = run_path(str(data / "tools/audit_siting.py"))["read_matrix"]
    for case in json.loads((data / "cases/siting/cases.json").read_text()):
        if (path := data / "cases/siting" / case["file"]).stem in ("SJC1", "SJC2"):
            instance = read_matrix(path, case["layout"])
            ours = measure(job, "choose_sites", instance, {}, repeats=3)
            peer = measure(peers.spopt_median, *instance)
            yield _contest(f"{path.stem}, beside spopt on HiGHS", ours, peer, 0.001, 10)

    end = points.min(axis=0)
    ours = measure(job, "place_relays", (points, end, 20), {"capacity": 2500}, repeats=3)
    peer = measure(peers.restarted_relays, points, end, 20, 2500)
    yield _contest("10,000 points, 20 relays, beside the best of 20 restarts", ours, peer, 0, 5)


def scattered(centres: np.ndarray, count: int) -> Callable[[], float]:
    """100 depots with a tenth of spare room, for points generated around `centres`."""
    rng = np.random.default_rng(0)
    points = rng.normal(rng.choice(centres, count), 100)
    lastmile.place_depots(centres, 2, capacity_share=0.5)
    return lambda: lastmile.place_depots(points, 100, capacity=0.011 * count).cost


def scaling(centres: np.ndarray) -> Iterator[Row]:
    small, large = (measure(scattered, centres, count) for count in (100_000, 1_000_000))
    ratio = large.seconds / small.seconds
    yield Row(
        "1,000,000 generated points, 100 depots, beside our own 100,000",
        f"{ratio:.1f}× the time ({large.seconds:.1f} s; {small.seconds:.1f} s), {large.peak_gb:.2f} GB",
        "at most 12×, under 2 GB",
        ratio <= 12 and large.peak_gb < 2,
    )


def _contest(name: str, ours: Run, peer: Run, allowed: float, times: int) -> Row:
    excess, ratio = ours.value / peer.value - 1, peer.seconds / ours.seconds
    return Row(
        name,
        f"{excess:+.2%}, {ratio:.1f}× as fast ({ours.seconds:.1f} s; {peer.seconds:.1f} s), "
        f"{ours.peak_gb:.2f} GB",
        f"{f'within {allowed:.1%}' if allowed else 'no costlier'}, {times}× as fast",
        excess <= allowed and ratio >= times,
    )


def _seconds(plan: Any) -> float:
    return sum(plan.summary["timings"].values())
