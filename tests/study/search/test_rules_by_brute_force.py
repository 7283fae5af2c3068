"""Seeded towns of five doors with random mixes of the carriers' rules, against every plan that there is."""

import math
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
import pytest

import lastmile
from tests.study.paper import VEHICLE, door, town

START = 9 * 60
DUE = START + 12 * 60
TIMES = (
    "loading_time",
    "loading_parcel_time",
    "stop_time",
    "parcel_time",
    "shift",
    "break_after",
    "min_paid",
)


class Parcel(NamedTuple):
    north: float
    east: float
    opens: int
    due: int
    is_pickup: bool
    goods: str


class Tour(NamedTuple):
    """In minutes. It costs the same from any start between `earliest` and `latest`."""

    cost: float
    minutes: float
    work: float
    earliest: float
    latest: float


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [(items[0],), *rest]
        for position, block in enumerate(rest):
            yield [*rest[:position], (items[0], *block), *rest[position + 1 :]]


class Town:
    def __init__(self, seed):
        random = np.random.default_rng(seed)

        def maybe(value, otherwise):
            return value if random.random() < 0.5 else otherwise

        def parcel(has_windows, has_pickups, has_goods):
            opens = START + int(random.integers(0, 200)) if has_windows else START
            due = opens + int(random.integers(60, 150)) if has_windows else DUE
            goods = str(random.choice(["food", "paint", "ice", "books"])) if has_goods else "books"
            return Parcel(*random.uniform(-6, 6, 2), opens, due, has_pickups and random.random() < 0.4, goods)

        def fleet(per_hour):
            return {
                "capacity": int(random.integers(2, 6)),
                "cost_per_hour": per_hour,
                "cost_per_km": per_hour / 200,
                "cost_per_day": maybe(15, 0),
                "loading_time": maybe(10, 0),
                "loading_parcel_time": maybe(2, 0),
                "stop_time": 3,
                "parcel_time": maybe(5, 0),
                "range_km": maybe(28, math.inf),
                "shift": maybe(130, math.inf),
                "break_after": maybe(75, math.inf),
                "min_paid": maybe(90, 0),
            }

        rules = random.random(3) < 0.6
        self.parcels = [parcel(*rules) for _ in range(5)]
        self.fleets = {"vans": fleet(60), "last_leg": fleet(int(random.integers(40, 70)))}
        self.tour = cache(self.tour)

    def scenario(self):
        def clock(minutes):
            return f"{minutes // 60}:{minutes % 60:02}"

        def keys(fleet):
            stated = {key: value for key, value in fleet.items() if value != math.inf}
            return VEHICLE | {key: f"{value}min" if key in TIMES else value for key, value in stated.items()}

        doors = [
            door(
                *each[:2],
                earliest=clock(each.opens),
                deadline=clock(each.due),
                pickup=each.is_pickup,
                goods=each.goods,
            )
            for each in self.parcels
        ]
        goods = {"apart": [["food", "paint"]], "vehicles": {"ice": ["van"]}}
        fleets = {section: keys(fleet) for section, fleet in self.fleets.items()}
        return town(doors, options=["vans", "bikes"], goods=goods, **fleets)

    def tour(self, section, parcels):
        """None if it breaks a rule."""
        fleet = self.fleets[section]
        goods = {each.goods for each in parcels}
        loads = np.cumsum(
            [sum(not each.is_pickup for each in parcels), *(2 * each.is_pickup - 1 for each in parcels)]
        )
        places = [(0, 0), *(each[:2] for each in parcels), (0, 0)]
        straight = list(map(math.dist, places, places[1:]))
        is_barred = {"food", "paint"} <= goods or ("ice" in goods and section != "vans")
        if is_barred or loads.max() > fleet["capacity"] or 1.3 * sum(straight) > fleet["range_km"]:
            return None
        stop = fleet["stop_time"] + fleet["parcel_time"]
        loading = fleet["loading_time"] + fleet["loading_parcel_time"] * loads[0]
        work = loading + np.cumsum([*(3 * km + stop for km in straight[:-1]), 3 * straight[-1]])
        busy = work + 30 * (work // fleet["break_after"])
        opens = np.array([each.opens for each in parcels])
        no_wait = np.maximum.accumulate(np.maximum(opens + stop - busy[:-1], START))
        in_time = np.array([each.due for each in parcels]) - busy[:-1]
        minutes = busy[-1] + max(no_wait[-1] - in_time.min(), 0)
        if (no_wait > in_time).any() or minutes > fleet["shift"]:
            return None
        cost = fleet["cost_per_hour"] * minutes / 60 + fleet["cost_per_km"] * 1.3 * sum(straight)
        return Tour(cost, minutes, work[-1], min(no_wait[-1], in_time.min()), in_time.min())

    def can_follow(self, fleet, tours):
        """Whether one vehicle can make the tours in this order, with its rests and within its shift."""
        for first_start in np.linspace(tours[0].earliest, tours[0].latest, 40):
            free = first_start
            unrested = 0
            for tour in tours:
                start = max(tour.earliest, free + 30 * (0 < unrested > fleet["break_after"] - tour.work))
                unrested = (unrested * (start < free + 30) + tour.work) % fleet["break_after"]
                free = start + tour.minutes if start <= tour.latest else math.inf
            if free < math.inf and free - first_start <= fleet["shift"]:
                return True
        return False

    def staffing(self, section, tours):
        """The least cost of the vehicles for these tours, and of their paid idle hours."""
        fleet = self.fleets[section]

        @cache
        def vehicle(own):
            if not any(self.can_follow(fleet, order) for order in permutations(own)):
                return math.inf
            idle = max(fleet["min_paid"] - sum(tour.minutes for tour in own), 0)
            return fleet["cost_per_day"] + idle * fleet["cost_per_hour"] / 60

        return min(sum(map(vehicle, vehicles)) for vehicles in partitions(tours))

    def optimum(self, sections):
        def choices(block):
            tours = (
                (section, self.tour(section, order)) for section in sections for order in permutations(block)
            )
            return [(section, tour) for section, tour in tours if tour]

        plans = [plan for blocks in partitions(self.parcels) for plan in product(*map(choices, blocks))]
        best = math.inf
        for cost, plan in sorted((sum(tour.cost for _, tour in plan), plan) for plan in plans):
            if cost >= best:
                break
            own = {section: [tour for name, tour in plan if name == section] for section in sections}
            best = min(best, cost + sum(self.staffing(*each) for each in own.items()))
        return best


@pytest.mark.parametrize("seed", range(6))
def test_plans_cost_what_the_best_of_all_plans_costs_and_pass_the_audit(seed, tmp_path):
    paper = Town(seed)
    study = lastmile.run_study(paper.scenario())
    study.save(tmp_path)
    assert lastmile.check_plan(tmp_path) == []
    found = {name: plan.figures["cost"] for name, plan in study.plans.items()}
    best = {"vans": paper.optimum(["vans"]), "bikes": paper.optimum(["vans", "last_leg"])}
    assert found == pytest.approx(best, abs=0.02)
