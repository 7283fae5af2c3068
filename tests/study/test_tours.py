from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest

from lastmile.study import tours
from lastmile.study.schema import FLEETS, Fleet
from lastmile.study.ways import Ways
from planner_io.geodesy import great_circle_m

BASE = np.array([52.5, 13.4])


def parcels_of(count, seed):
    random = np.random.default_rng(seed)
    ready = random.choice([0, 3600], count)
    return pd.DataFrame(
        {
            "lat": BASE[0] + random.uniform(-0.04, 0.04, count),
            "lon": BASE[1] + random.uniform(-0.04, 0.04, count),
            "size": random.choice([0.5, 1, 2], count),
            "ready": ready,
            "due": ready + random.choice([5000, 20_000], count),
        }
    )


def cost_of(stops, fleet):
    """Of one tour with the usual van, or inf if it breaks a limit."""
    places = np.array([BASE, *((stop.lat, stop.lon) for stop in stops), BASE])
    km = 1.3 * great_circle_m(*places[:-1].T, *places[1:].T).cumsum() / 1000
    seconds = 1800 + km * 3600 / 22 + 120 * np.r_[1 : len(stops) + 1, len(stops)]
    late = max(stop.ready for stop in stops) + seconds[:-1] > np.array([stop.due for stop in stops]) + len(
        stops
    )
    heavy = sum(stop.size for stop in stops) > fleet.capacity
    long = seconds[-1] > fleet.seconds("max_tour") + len(stops)
    return np.inf if late.any() or heavy or long else 0.3 * km[-1] + 30 * seconds[-1] / 3600


@pytest.mark.parametrize("seed", range(4))
def test_tours_cost_as_little_as_brute_force_finds(seed):
    fleet, parcels = Fleet(**FLEETS["van"] | {"capacity": 4}), parcels_of(5, seed)
    stops = list(parcels.itertuples())
    best = min(
        sum(
            cost_of(list(part), fleet)
            for part in np.split(np.array([*order, None], object)[:-1], np.flatnonzero(cuts) + 1)
        )
        for order in permutations(stops)
        for cuts in product([0, 1], repeat=4)
    )
    found = tours.plan_tours(BASE, parcels, fleet, Ways(None), 20, seed)
    assert sum(cost_of([stops[row] for row in tour.parcels], fleet) for tour in found) == pytest.approx(
        best, 1e-3
    )


@pytest.mark.parametrize("effort", [0, 2])
def test_each_parcel_is_on_one_feasible_tour_also_across_districts(monkeypatch, effort):
    monkeypatch.setattr(tours, "MOST_AT_ONCE", 25)
    fleet, parcels = Fleet(**FLEETS["van"] | {"capacity": 9, "max_tour": "100min"}), parcels_of(70, 0)
    found = tours.plan_tours(BASE, parcels, fleet, Ways(None), effort, 0)
    assert sorted(row for tour in found for row in tour.parcels) == list(range(70))
    assert all(np.isfinite(cost_of(list(parcels.loc[tour.parcels].itertuples()), fleet)) for tour in found)
    assert len(found) < 25
