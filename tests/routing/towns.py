"""Small made-up timetables and parcels, described in plain Python so that `truth` can solve them too."""

import datetime as dt
import random
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

import lastmile
from gtfs_import import Timetable
from gtfs_import.timetable import CALL_TYPES
from lastmile import ArcCosts
from lastmile.routing.model.rules import MAX_TRANSFER_ARCS, Rules
from lastmile.routing.model.supply import supply_of_timetable

START = 8 * 60  # times are minutes after 08:00


@dataclass
class Town:
    runs: dict
    """name -> [(stop, minute), ...]. Names that start with T are trams, the others buses."""
    parcels: list
    capacity: float | None = None
    places: dict = field(default_factory=dict)
    """stop -> (lat, lon); by default stops lie 5 km apart."""
    mode_capacity: dict = field(default_factory=dict)
    ban: tuple | None = None
    storage: dict | None = None
    """Handling stop -> its storage or None. Without it, parcels change anywhere."""
    transfer_time: float = 0
    transfer_penalty: float = 0
    walk_radius_m: float = 0
    horizon: float = 480
    undelivered_penalty: float | None = None
    costs: dict | None = None
    ends: list | None = None
    """Rows of the table of ends, with a stop or a pair of coordinates as `place`, and `parcel` by row."""
    lead_time: float = 0
    any_stop: bool = False
    must_ride: bool = False
    apart: list | None = None
    most_handled: dict | None = None
    """(run, number of its call) -> how many parcels may be put on and off there."""

    def __post_init__(self):
        stops = sorted({stop for calls in self.runs.values() for stop, _ in calls})
        self.places = {stop: (50 + 0.045 * n, 8.0) for n, stop in enumerate(stops)} | self.places

    def timetable(self):
        stops = pd.DataFrame(
            [(stop, stop, *place, "", "town") for stop, place in self.places.items()],
            columns=["stop_id", "name", "lat", "lon", "station", "feed"],
        )
        names = list(self.runs)
        vehicles = pd.DataFrame(dict.fromkeys(("vehicle_id", "trip_id", "route_id", "route"), names))
        vehicles = vehicles.assign(
            mode=list(map(mode_of, names)), shape_id="", feed="town", day=0, capacity=np.nan, detour_km=0.0
        )
        rows = [
            (
                vehicle,
                list(self.places).index(stop),
                *[round(60 * (START + minute))] * 2,
                True,
                True,
                float(number),
            )
            for vehicle, calls in enumerate(self.runs.values())
            for number, (stop, minute) in enumerate(calls)
        ]
        calls = pd.DataFrame(rows, columns=list(CALL_TYPES)).astype(CALL_TYPES)
        return Timetable(dt.date(2024, 5, 13), "UTC", stops, vehicles, calls)

    def table(self):
        rows = []
        for number, parcel in enumerate(self.parcels):
            row = {"parcel_id": f"p{number}", "ready": 0} | parcel
            for end in ("origin", "destination"):
                if isinstance(row.get(end), tuple):
                    (row[f"{end}_lat"], row[f"{end}_lon"]), row[end] = row[end], ""
            rows.append(row | {name: clock(row[name]) for name in ("ready", "deadline") if name in row})
        return pd.DataFrame(rows)

    def ends_table(self):
        rows = []
        for end in self.ends:
            row, place = dict(end), end.get("place")
            row |= (
                dict(zip(("lat", "lon"), place, strict=True))
                if isinstance(place, tuple)
                else {"stop_id": place}
            )
            rows.append(row | {"parcel_id": f"p{end['parcel']}" if "parcel" in end else ""})
        return pd.DataFrame(rows).drop(columns=["place", "parcel"], errors="ignore")

    def supply_options(self):
        rules = [{"mode": mode, "capacity": limit} for mode, limit in self.mode_capacity.items()]
        if self.ban:
            rules.append({"from": clock(self.ban[0]), "until": clock(self.ban[1]), "capacity": 0})
        stops = self.storage and pd.DataFrame(self.storage.items(), columns=["stop_id", "storage"])
        own = {name: getattr(self, name) for name in ("transfer_time", "transfer_penalty", "walk_radius_m")}
        return own | {"vehicle_capacity": self.capacity, "capacity_rules": rules or None, "stops": stops}

    def route(self, network=None, **options):
        usual = {"horizon": self.horizon, "undelivered_penalty": self.undelivered_penalty}
        usual |= {
            "costs": None if self.costs is None else ArcCosts(**self.costs),
            "ends": self.ends and self.ends_table(),
            "door_legs": lastmile.DoorLegs(lead_time=self.lead_time, any_stop=self.any_stop),
            "must_ride": self.must_ride,
            "apart": self.apart,
        }
        if network is None:
            network, usual = self.timetable(), usual | self.supply_options()
        return lastmile.route_parcels(network, self.table(), **usual | options)

    def supply(self):
        rules = Rules.parse(
            self.transfer_time,
            self.transfer_penalty,
            self.walk_radius_m,
            self.horizon,
            self.undelivered_penalty,
        )
        given = [self.supply_options()[name] for name in ("vehicle_capacity", "capacity_rules", "stops")]
        supply = supply_of_timetable(self.timetable(), rules, *given, None, MAX_TRANSFER_ARCS)
        if self.most_handled is None:
            return supply
        calls = [(run, number) for run, calls in self.runs.items() for number in range(len(calls))]
        return replace(supply, most_handled=np.array([self.most_handled.get(call, np.inf) for call in calls]))

    def graph(self):
        return lastmile.time_expanded_graph(self.timetable(), **self.supply_options())


def mode_of(run):
    return "tram" if run.startswith("T") else "bus"


def clock(minute):
    return f"{(START + minute) // 60:02}:{(START + minute) % 60:02}"


def runs_of(**texts):
    """Runs from text such as V1="A 0, B 30"."""
    return {
        name: [(call.split()[0], int(call.split()[1])) for call in text.split(",")]
        for name, text in texts.items()
    }


def parcel(origin, destination, **more):
    return {"origin": origin, "destination": destination} | more


def random_town(seed, *, all_rules=False, parcels=12):
    draw = random.Random(seed)
    stops = list("ABCDE")
    runs = {}
    for number in range(9):
        minute, calls = draw.randrange(70), []
        for stop in draw.sample(stops, draw.randint(2, 4)):
            calls.append((stop, minute))
            minute += draw.randint(1, 15)
        runs[f"{'TB'[number % 2]}{number}"] = calls
    places = {stop: (50 + 0.02 * n, 8.0) for n, stop in enumerate(stops)} | {"E": (50.061, 8.0)}
    town = Town(
        runs,
        [],
        draw.randint(1, 3),
        places,
        transfer_time=draw.choice([0, 2]),
        transfer_penalty=draw.choice([0, 5]),
    )
    town.parcels = [parcel(*draw.sample(stops, 2), ready=draw.choice([0, 0, 10, 25])) for _ in range(parcels)]
    if all_rules:
        town.capacity, town.mode_capacity = draw.choice([2, 3.5]), {"tram": draw.choice([1, 4])}
        start = draw.choice(list(runs.values()))[0][1]
        town.ban = (start, start + 4)
        town.storage = {stop: draw.choice([None, 0, 1, 2]) for stop in draw.sample(stops, 4)}
        town.walk_radius_m, town.horizon = draw.choice([0, 200]), draw.choice([80, 480])
        town.undelivered_penalty = draw.choice([None, 70, 5000])
        extras = {
            "size": [0.5, 2],
            "priority": [0.5, 3],
            "max_transfers": [0, 1],
            "modes": ["bus", "tram", "bus|tram"],
            "count": [2, 3],
        }
        for row in town.parcels:
            row |= {name: draw.choice(values) for name, values in extras.items() if draw.random() < 0.3}
            if draw.random() < 0.3:
                row["deadline"] = row["ready"] + draw.randint(20, 90)
            for end in ("origin", "destination"):
                if draw.random() < 0.25:
                    row[end] = (places[row[end]][0] + draw.uniform(-0.004, 0.004), 8.001)
    return town


def random_costed_town(seed, parcels=12):
    """A town with all rules, and with charges, several ends and storage at first stops."""
    town, draw = random_town(seed, all_rules=True, parcels=parcels), random.Random(-seed)
    unit = draw.choice([1, 1, 1e-3, 1e4])
    names = [f"{side}_leg{rate}" for side in ("first", "last") for rate in ("", "_per_size", "_per_km")]
    town.costs = {name: unit * draw.choice([0, draw.uniform(0, 2)]) for name in ("boarding", *names)}
    town.costs["per_km"] = draw.choice([0, 0.3 * unit, {"bus": 0.7 * unit, "tram": 0.1 * unit}])
    town.costs["value_of_time"] = unit * draw.choice([0, 0, 3, 20])
    if not town.costs["value_of_time"] or draw.random() < 0.5:
        town.costs["undelivered"] = unit * draw.choice([6, 30, 1000])
    town.lead_time, town.any_stop, town.must_ride = (
        draw.choice([0, 3, 12]),
        draw.random() < 0.5,
        draw.random() < 0.3,
    )
    lat = town.places["C"][0]
    town.ends = [
        {"end_id": "stop", "place": draw.choice("ABCDE"), "cost": unit * draw.uniform(0, 4), "capacity": 3},
        {
            "end_id": "yard",
            "place": (lat + 0.002, 8.001),
            "cost": unit,
            "capacity": draw.choice([2, None]),
            "minutes": 7,
        },
        {"end_id": "van", "cost": unit * draw.uniform(4, 9), "capacity": 2.5, "minutes": 45},
    ]
    for number, row in enumerate(town.parcels):
        if draw.random() < 0.4 and isinstance(row["origin"], str):
            row["origin"] = (town.places[row["origin"]][0] + 0.001, 8.001)
        if draw.random() < 0.5:
            del row["destination"]
        if draw.random() < 0.2:
            row["undelivered_cost"] = unit * draw.uniform(0, 20)
        if draw.random() < 0.3:
            town.ends.append({"end_id": "stop", "parcel": number, "cost": unit * draw.uniform(0, 2)})
    return town


def with_goods(town, seed):
    """The town with classes of goods on most of its parcels, and rules that keep some of them apart."""
    draw = random.Random(seed)
    town.apart = draw.choice([[["a", "b"]], [["a", "b", "c"]], [["a", "b"], ["b", "c"], ["c", "d"]]])
    for row in town.parcels:
        row["goods"] = draw.choice(["", "a", "a", "b", "b", "c", "a|d"])
    return town


def with_handling_limits(town, seed):
    """The town with a limit at most of its calls on the parcels that are put on and off."""
    draw = random.Random(seed)
    town.most_handled = {
        (run, number): draw.choice([0, 1, 1, 1, 2, np.inf])
        for run, calls in town.runs.items()
        for number in range(len(calls))
    }
    return town
