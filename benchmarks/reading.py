"""Reading a feed against gtfs-kit, a feed ten times the size, a day of taxi trips, and a city's roads."""

import math
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.data.feed_copies import write_copies
from benchmarks.harness import Job, Row, measure

DATE = "2020-04-16"
COPIES = 10
JUNCTIONS = 2000


def run(data: Path) -> Iterator[Row]:
    """The rows of this suite."""
    feed = data / "data/feeds/bydgoszcz.zip"
    ours, theirs = (measure(job, feed, repeats=5) for job in (_lastmile, _gtfs_kit))
    ratio = ours.seconds / theirs.seconds
    yield Row(
        "Read one day of Bydgoszcz",
        f"{ours.seconds:.2f} s against gtfs-kit's {theirs.seconds:.2f} s ({ratio:.2f}×), "
        f"{ours.value:,} and {theirs.value:,} calls",
        "at most 0.5× the time, the same calls",
        ratio <= 0.5 and ours.value == theirs.value,
    )
    our_work, their_work = (measure(_processor_seconds, job, feed).value for job in (_lastmile, _gtfs_kit))
    yield Row(
        "the same in processor time, since only lastmile uses a second thread",
        f"{our_work:.2f} s against {their_work:.2f} s ({our_work / their_work:.2f}×)",
    )
    with tempfile.TemporaryDirectory() as folder:
        write_copies(feed, Path(folder, "large.zip"), COPIES)
        large = measure(_lastmile, Path(folder, "large.zip"), repeats=2)
    ratio = large.seconds / ours.seconds
    yield Row(
        f"Read {COPIES} copies of it as one feed",
        f"{large.seconds:.2f} s ({ratio:.1f}×), {large.peak_gb:.2f} GB, {large.value:,} calls",
        "at most 12× the time, under 1.5 GB",
        ratio <= 12 and large.peak_gb < 1.5 and large.value == COPIES * ours.value,
    )
    taxis = measure(_taxis, data / "data/new-york", repeats=2)
    yield Row("Fit New York's taxi requests to its subway", f"{taxis.seconds:.2f} s, {taxis.value:,} rides")
    extract = data / "data/porto-alegre/poa_osm.pbf"
    roads = measure(_roads, extract, repeats=2)
    yield Row(
        "Read Porto Alegre's roads for four modes", f"{roads.seconds:.2f} s, {roads.value:,} nodes for vans"
    )
    ours, theirs = (measure(job, extract, repeats=1) for job in (_road_table, _scipy_table))
    yield Row(
        f"Distances between {JUNCTIONS:,} of its junctions",
        f"{ours.seconds:.2f} s against SciPy's {theirs.seconds:.2f} s ({ours.seconds / theirs.seconds:.2f}×)",
        "quicker, with the same distances",
        ours.seconds < theirs.seconds and math.isclose(ours.value, theirs.value),
    )


def _processor_seconds(job: Job, feed: Path) -> Callable[[], float]:
    work = job(feed)
    return lambda: min(timeit.repeat(work, timer=time.process_time, number=1, repeat=5))


def _lastmile(feed: Path) -> Callable[[], int]:
    from gtfs_import import read_gtfs

    def work() -> int:
        timetable = read_gtfs(feed, DATE)
        return int((timetable.vehicles["day"].to_numpy()[timetable.calls["vehicle"]] == 0).sum())

    return work


def _gtfs_kit(feed: Path) -> Callable[[], int]:
    import gtfs_kit

    return lambda: len(gtfs_kit.read_feed(feed, dist_units="km").get_stop_times(DATE.replace("-", "")))


def _taxis(folder: Path) -> Callable[[], int]:
    from gtfs_import import RideSettings, read_gtfs, read_rides

    subway, settings = read_gtfs(folder / "nyc_subway.zip", "2018-06-25"), RideSettings(shift_to_date=True)

    def work() -> int:
        both = read_rides(folder / "taxi_requests_20k.csv", timetable=subway, settings=settings)
        return len(both.vehicles) - len(subway.vehicles)

    return work


def _roads(extract: Path) -> Callable[[], int]:
    from lastmile import read_roads

    def work() -> int:
        roads = read_roads(extract)
        for mode in ("truck", "bike", "walk"):
            roads.for_mode(mode)
        return len(roads.lat)

    return work


def _road_table(extract: Path) -> Callable[[], float]:
    """The time includes contracting the graph."""
    import numpy as np

    from lastmile import read_roads

    roads = read_roads(extract)
    roads.for_mode("truck").matrix([0], [1])  # loads the compiled search
    nodes = np.linspace(0, len(roads.lat) - 1, JUNCTIONS, dtype=int)
    return lambda: float(roads.matrix(nodes, nodes).sum())


def _scipy_table(extract: Path) -> Callable[[], float]:
    import networkx as nx
    import numpy as np
    from scipy.sparse.csgraph import dijkstra

    from lastmile import read_roads

    streets = read_roads(extract).graph
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(sorted(streets.edges(data="length"), key=lambda edge: -edge[2]))
    inside = max(nx.strongly_connected_components(graph), key=len)
    lengths = nx.to_scipy_sparse_array(graph, [node for node in streets if node in inside])
    nodes = np.linspace(0, len(inside) - 1, JUNCTIONS, dtype=int)
    return lambda: float(sum(dijkstra(lengths, indices=part)[:, nodes].sum() for part in np.split(nodes, 20)))
