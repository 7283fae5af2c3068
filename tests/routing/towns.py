"""Small made-up timetables and parcels, described in plain Python so that `truth` can solve them too."""

import datetime as dt
import random
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import lastmile
from gtfs_import import Timetable
from gtfs_import.timetable import CALL_TYPES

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
                if isinstance(row[end], tuple):
                    (row[f"{end}_lat"], row[f"{end}_lon"]), row[end] = row[end], ""
            rows.append(row | {name: clock(row[name]) for name in ("ready", "deadline") if name in row})
        return pd.DataFrame(rows)

    def supply_options(self):
        rules = [{"mode": mode, "capacity": limit} for mode, limit in self.mode_capacity.items()]
        if self.ban:
            rules.append({"from": clock(self.ban[0]), "until": clock(self.ban[1]), "capacity": 0})
        stops = self.storage and pd.DataFrame(self.storage.items(), columns=["stop_id", "storage"])
        own = {name: getattr(self, name) for name in ("transfer_time", "transfer_penalty", "walk_radius_m")}
        return own | {"vehicle_capacity": self.capacity, "capacity_rules": rules or None, "stops": stops}

    def route(self, network=None, **options):
        usual = {"horizon": self.horizon, "undelivered_penalty": self.undelivered_penalty}
        if network is None:
            network, usual = self.timetable(), usual | self.supply_options()
        return lastmile.route_parcels(network, self.table(), **usual | options)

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
