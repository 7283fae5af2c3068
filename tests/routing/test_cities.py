"""Several sources in one plan, and objectives that do not depend on how the input is written."""

import io
import random

import pandas as pd
import pytest

import gtfs_import
import lastmile
from benchmarks.data.parcels import between_stops
from tests.feeds import DATE, feed_files, write_feed


def modes_of_each(plan):
    return plan.legs[plan.legs["vehicle_id"] != ""].groupby("parcel_id")["mode"].agg(frozenset)


def test_new_yorks_subway_and_taxis_carry_parcels_together(shared):
    folder = shared / "data/new-york"
    subway = gtfs_import.read_gtfs(folder / "nyc_subway.zip", days_after=0)
    settings = gtfs_import.RideSettings(shift_to_date=True, capacity=2)
    both = gtfs_import.read_rides(folder / "taxi_requests_20k.csv", timetable=subway, settings=settings)
    parcels = between_stops(subway, 400, hubs=4)
    alone, together = (
        lastmile.route_parcels(supply, parcels, vehicle_capacity=10, horizon="3h")
        for supply in (subway, both)
    )
    assert together.objective < alone.lower_bound
    assert (modes_of_each(together).map(len) == 2).any()


def test_porto_alegres_buses_and_trains_carry_parcels_together(shared):
    feeds = [shared / "data/porto-alegre" / name for name in ("poa_eptc.zip", "poa_trensurb.zip")]
    timetable = gtfs_import.read_gtfs(feeds, "2019-05-13")
    by_rail = timetable.vehicles["mode"].to_numpy()[timetable.calls["vehicle"]] == "rail"
    stations = timetable.stops["stop_id"].to_numpy()[timetable.calls["stop"][by_rail].unique()]
    parcels = between_stops(timetable, len(stations)).assign(origin=stations, ready="12:30")
    plan = lastmile.route_parcels(timetable, parcels, vehicle_capacity=5, horizon="3h")
    assert (modes_of_each(plan) == {"rail", "bus"}).sum() > len(stations) / 2


def made_up(seed):
    """Runs of three lines that repeat every 10 minutes, and parcels that compete for them."""
    draw = random.Random(seed)
    lines = {f"L{n}": (draw.sample("ABCD", 3), draw.randrange(10), draw.randint(2, 9)) for n in range(3)}
    runs = {
        f"{line}-{run}": ", ".join(
            f"{stop} 08:{start + 10 * run + hop * n:02}" for n, stop in enumerate(stops)
        )
        for line, (stops, start, hop) in lines.items()
        for run in range(3)
    }
    rows = [(f"p{n}", *draw.sample("ABCD", 2), f"08:{draw.randrange(15):02}") for n in range(14)]
    return lines, runs, pd.DataFrame(rows, columns=["parcel_id", "origin", "destination", "ready"])


def objective(feed, parcels):
    return lastmile.route_parcels(gtfs_import.read_gtfs(feed, DATE), parcels, vehicle_capacity=2).objective


@pytest.mark.parametrize("seed", range(4))
def test_the_objective_survives_shuffling_renaming_and_frequencies(seed, tmp_path):
    lines, runs, parcels = made_up(seed)
    plain = objective(write_feed(tmp_path / "plain", runs), parcels)

    def disguised(table):
        table = table.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
        return table.replace(
            {"A": "NA", "B": "007", "C": "1e3", "D": "null"} | {name: name[::-1] for name in runs}
        )

    files = {
        name[:-4]: disguised(pd.read_csv(io.BytesIO(text), dtype=str)).to_csv(index=False)
        for name, text in feed_files(runs).items()
    }
    assert objective(write_feed(tmp_path / "disguised", **files), disguised(parcels)) == pytest.approx(plain)

    repeats = [f"{line}-0,08:{start:02}:00,08:{start + 30}:00,600" for line, (_, start, _) in lines.items()]
    frequencies = "\n".join(["trip_id,start_time,end_time,headway_secs", *repeats])
    templates = {name: calls for name, calls in runs.items() if name.endswith("-0")}
    assert objective(
        write_feed(tmp_path / "repeating", templates, frequencies=frequencies), parcels
    ) == pytest.approx(plain)
