"""Small seeded towns, in which every choice of depots, trunks and tours can be listed."""

import math
from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pytest

import lastmile
from planner_io.geodesy import great_circle_m
from tests.study.village import write_plain

HOME = (52.5, 13.4)
# Each vehicle's km/h, hours of loading and at a stop, costs of a km and an hour, and whether it makes van-km.
VAN, TRUCK = (22, 0.5, 2 / 60, 0.3, 30, 1), (40, 0.25, 5 / 60, 0.4, 30, 1)
BIKE = (14, 8 / 60, 2 / 60, 0.05, 26, 0)
KEYS = """demand.horizon = "20h"
trucks = {speed_kmh = 40, loading_time = "15min", stop_time = "5min", cost_per_km = 0.4, cost_per_hour = 30}
vans.max_tour = "12h"
last_leg.max_tour = "19h"
transit.container_size = 8
"""


def km(a, b):
    return float(great_circle_m(*a, *b)) / 1000


class Town:
    """Three sites, two of them on a line of their own, and five doors around them; 40 parcels at most."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.sites = [tuple(HOME + random.uniform(-0.12, 0.12, 2)) for _ in range(3)]
        self.doors = [tuple(self.sites[i % 3] + random.uniform(-0.015, 0.015, 2)) for i in range(5)]
        self.counts = random.integers(1, 9, 5)
        self.opening, self.run = (round(float(each), 1) for each in random.uniform(0, [25, 40]))

    def study(self, folder, price):
        stops = [f"S{i},Stop,{lat},{lon}" for i, (lat, lon) in enumerate(self.sites[:2])]
        scenario = write_plain(
            folder,
            [(*door, count) for door, count in zip(self.doors, self.counts, strict=True)],
            {f"T{i}": f"A 09:30, S{i} 10:00" for i in range(2)},
            f"{KEYS}depots.cost_per_day = {self.opening}\ntransit.cost_per_run = {self.run}\n"
            f"objective.van_km_price = {price}",
            "id,lat,lon\n" + "\n".join(f"S{i},{lat},{lon}" for i, (lat, lon) in enumerate(self.sites)),
            stops="\n".join(["stop_id,stop_name,stop_lat,stop_lon", "A,Home,52.5,13.4", *stops]),
        )
        return lastmile.run_study(scenario, changes={"options": ["best_without_transit", "best"]})

    def optimum(self, price, trunks):
        @cache
        def tours(vehicle, base, places):
            speed, loading, stop, per_km, per_hour, is_van = vehicle
            costs = [] if places else [0]
            for count in range(len(places)):
                for others in combinations(places[1:], count):
                    ways = ([base, *order, base] for order in permutations((places[0], *others)))
                    length = 1.3 * min(sum(map(km, way, way[1:])) for way in ways)
                    hours = loading + length / speed + stop * (count + 1)
                    rest = tuple(place for place in places[1:] if place not in others)
                    costs.append(
                        length * (per_km + price * is_van) + hours * per_hour + tours(vehicle, base, rest)
                    )
            return min(costs)

        def cost(chains):
            def served(chain):
                return tuple(door for door, own in zip(self.doors, chains, strict=True) if own == chain)

            used = [site for site in range(3) if site in chains]
            loads = {site: sum(self.counts[[own == site for own in chains]]) for site in used}
            total = tours(VAN, HOME, served("van")) + tours(BIKE, HOME, served("bike"))
            total += sum(
                self.opening + 0.15 * loads[site] + tours(BIKE, self.sites[site], served(site))
                for site in used
            )
            return total + min(
                tours(
                    TRUCK,
                    HOME,
                    tuple(self.sites[site] for site, way in zip(used, ways, strict=True) if way == "truck"),
                )
                + sum(
                    self.run
                    + 2 * math.ceil(loads[site] / 8)
                    + 0.02 * loads[site] * km(HOME, self.sites[site])
                    for site, way in zip(used, ways, strict=True)
                    if way == "transit"
                )
                for ways in product(*(trunks if site < 2 else ["truck"] for site in used))
            )

        near = [[site for site in range(3) if 1.3 * km(door, self.sites[site]) <= 3] for door in self.doors]
        return min(map(cost, product(*(["van", "bike", *sites] for sites in near))))


@pytest.mark.parametrize("seed", range(3))
def test_the_best_options_are_within_a_percent_of_enumeration(tmp_path, seed):
    town, price = Town(seed), [0, 0.5, 2][seed % 3]
    options = town.study(tmp_path, price).summary["options"]
    assert options["best"]["objective"] == pytest.approx(town.optimum(price, ["truck", "transit"]), rel=0.01)
    assert options["best_without_transit"]["objective"] == pytest.approx(
        town.optimum(price, ["truck"]), rel=0.01
    )


@pytest.mark.slow
def test_a_dearer_van_km_never_brings_more_of_them(tmp_path):
    van_km = [Town(7).study(tmp_path, price).summary["options"]["best"]["van_km"] for price in (0, 0.3, 3)]
    assert van_km == sorted(van_km, reverse=True)
    assert van_km[0] > van_km[-1]
