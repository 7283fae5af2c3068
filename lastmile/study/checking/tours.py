"""The tours of an option: their loads, kilometres, hours and vehicles."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from lastmile.study.checking.files import StoredOption, StoredScenario
from lastmile.study.checking.findings import CLOCK_S, Finding, apart_m, differs, exceeds, unlike, worded

FLEETS = {
    "first leg": "first_leg",
    "trucks": "trucks",
    "last leg": "last_leg",
    "couriers": "last_leg",
    "vans": "vans",
}
"""The section of the scenario that rules each part's tours."""

DETOUR_FACTOR = 1.3
_ON_THE_LINE = 1e-4  # in degrees, about 10 m: lines are simplified


def fleets_of(scenario: StoredScenario, parts: pd.Series) -> pd.DataFrame:
    """The vehicle of each tour, by its part. A first leg waits for its run in place of a `stop_s`."""
    rows = {}
    for part in parts[parts.isin(FLEETS)].unique():
        section = FLEETS[part]
        is_trip = part == "first leg"
        rows[part] = (
            scenario.value(f"{section}.mode") if section.endswith("leg") else section.rstrip("s"),
            scenario.number(f"{section}.capacity"),
            3600 / max(scenario.number(f"{section}.speed_kmh"), 1e-9),
            scenario.seconds(f"{section}.loading_time"),
            0 if is_trip else scenario.seconds(f"{section}.stop_time"),
            np.inf if is_trip else scenario.seconds(f"{section}.max_tour"),
        )
    numbers = ["capacity", "seconds_per_km", "loading_s", "stop_s", "longest_s"]
    fleets = pd.DataFrame(list(rows.values()), list(rows), ["vehicle", *numbers])
    return fleets.astype(dict.fromkeys(numbers, float)).reindex(parts).set_axis(parts.index)


def is_wrong_length(km: pd.Series, straight_m: np.ndarray, has_roads: bool, slack_km: object) -> np.ndarray:
    """Whether a way is shorter than the straight line, or, with no roads, other than 1.3 times as long."""
    straight_km = straight_m / 1000
    slack = np.asarray(slack_km) + 1e-5 * straight_km
    if has_roads:
        return ~(km.to_numpy() >= straight_km - slack)
    return ~(abs(km.to_numpy() - DETOUR_FACTOR * straight_km) <= slack)


def check_tours(option: StoredOption) -> Iterator[str]:
    tours = option.tours
    calls = option.calls.sort_index().reset_index()
    fleets = fleets_of(option.scenario, tours["part"])
    bases = pd.DataFrame(
        np.where(
            (tours["part"] == "last leg").to_numpy()[:, None],
            *(places[["lat", "lon"]].reindex(tours["base"]) for places in (option.depots, option.warehouses)),
        ),
        tours.index,
        ["lat", "lon"],
    )
    labels = calls["tour"].astype(str) + "/" + calls["call"].astype(str)
    yield from worded(option.path("calls.csv"), "call", labels, _calls(option, calls, fleets, bases))
    yield from _loads(option, calls)
    findings = [
        *_lengths(option, calls, fleets, bases),
        *_vehicles(option, fleets),
        *_lines(option, calls, bases),
    ]
    yield from worded(option.path("tours.geojson"), "tour", tours.index, findings)


def _calls(
    option: StoredOption, calls: pd.DataFrame, fleets: pd.DataFrame, bases: pd.DataFrame
) -> Iterator[Finding]:
    tour, fleet, base = (
        table.reindex(calls["tour"]).set_axis(calls.index) for table in (option.tours, fleets, bases)
    )
    is_trip = tour["part"] == "first leg"
    along = calls.groupby("tour")
    yield tour["part"].isna(), "tours.geojson lacks its tour"
    yield calls["call"] != along.cumcount() + 1, "the calls of its tour are not numbered 1, 2, 3, ..."
    straight_m = apart_m(along[["lat", "lon"]].shift().fillna(base), calls)
    # A first leg's length is its journeys', to which the audit of containers holds it.
    is_wrong = is_wrong_length(calls["km"], straight_m, option.scenario.has_roads, 1e-4)
    yield ~is_trip & is_wrong, "its km do not fit the straight line from the place before"
    driven_s = along["km"].cumsum() * fleet["seconds_per_km"]
    done = tour["depart"] + fleet["loading_s"] + driven_s + calls["call"] * fleet["stop_s"]
    slack_s = CLOCK_S + 5e-5 * calls["call"] * fleet["seconds_per_km"]
    is_off = np.where(is_trip, done - calls["done"], abs(done - calls["done"])) > slack_s
    yield is_off, "its time does not follow from its tour's start, km and stops"
    is_at_depot = apart_m(calls, option.depots.reindex(calls["place"])) < 0.5
    yield (tour["part"] == "trucks") & ~is_at_depot, "it is not at a depot of depots.geojson"


def _loads(option: StoredOption, calls: pd.DataFrame) -> Iterator[str]:
    parcels = option.deliveries.assign(parcels=1, load=option.deliveries["size"])
    amounts = ["parcels", "load"]
    part = option.tours["part"].reindex(calls["tour"]).to_numpy()
    is_truck = part == "trucks"
    is_trip = part == "first leg"
    for own, keys, carried, by in (
        (~is_truck & ~is_trip, ["tour", "call"], parcels, ["tour", "call"]),
        (is_truck, ["tour", "place"], parcels[parcels["trunk"] == "truck"], ["feeder_tour", "depot"]),
        (is_trip, ["tour"], parcels[parcels["trunk"] == "transit"], ["feeder_tour"]),
    ):
        stated = calls[own].groupby(keys)[amounts].sum()
        true = carried.groupby(by)[amounts].sum()
        yield from unlike(option.path("calls.csv"), "call", stated, true, "deliveries.csv", 1e-6)
    called = calls.groupby("tour")[amounts].sum()
    yield from unlike(option.path("tours.geojson"), "tour", option.tours, called, "calls.csv", 1e-6)


def _lengths(
    option: StoredOption, calls: pd.DataFrame, fleets: pd.DataFrame, bases: pd.DataFrame
) -> Iterator[Finding]:
    tours = option.tours
    along = calls.groupby("tour")
    last = along.last().reindex(tours.index)
    out_km = along["km"].sum().reindex(tours.index)
    back_km = tours["km"] - out_km
    is_trip = tours["part"] == "first leg"
    slack_km = 5e-5 * (last["call"] + 2)
    is_wrong = is_wrong_length(back_km, apart_m(last, bases), option.scenario.has_roads, slack_km)
    yield (
        np.where(is_trip, differs(back_km, out_km), is_wrong),
        "its km are not those of calls.csv and the way back to its base",
    )
    seconds = np.where(
        is_trip,
        last["done"] - tours["depart"] + back_km * fleets["seconds_per_km"],
        fleets["loading_s"] + tours["km"] * fleets["seconds_per_km"] + last["call"] * fleets["stop_s"],
    )
    yield differs(3600 * tours["hours"], seconds, CLOCK_S), "its hours do not follow from its km and stops"


def _vehicles(option: StoredOption, fleets: pd.DataFrame) -> Iterator[Finding]:
    tours = option.tours
    yield differs(tours["vehicle"], fleets["vehicle"]), "its vehicle is not the scenario's for its part"
    yield exceeds(tours["load"], fleets["capacity"]), "its load is over its vehicle's capacity"
    over_s = 3600 * tours["hours"] - fleets["longest_s"]
    yield (
        np.where(tours["overlong"], over_s < 0, over_s > CLOCK_S),
        "max_tour and its column overlong disagree",
    )
    yield tours["overlong"] & (tours["part"] == "trucks"), "it takes longer than trucks.max_tour"
    yield tours["vehicle_number"] < 1, "its vehicle_number is below 1"
    day = tours.assign(back=tours["depart"] + 3600 * tours["hours"]).sort_values(["depart", "back"])
    free = day.groupby(["part", "base", "vehicle_number"])["back"].shift().reindex(tours.index)
    yield tours["depart"] < free - CLOCK_S, "its vehicle is still out on another tour"


def _lines(option: StoredOption, calls: pd.DataFrame, bases: pd.DataFrame) -> Iterator[Finding]:
    tours = option.tours
    lines = tours["line"].to_numpy()
    home = shapely.points(bases[["lon", "lat"]].fillna(0).to_numpy())
    start, end = (shapely.distance(shapely.get_point(lines, end), home) for end in (0, -1))
    yield ~(np.maximum(start, end) < _ON_THE_LINE), "its line does not start and end at its base"
    calls = calls[calls["tour"].isin(tours.index)]
    away = shapely.distance(tours["line"][calls["tour"]].to_numpy(), shapely.points(calls[["lon", "lat"]]))
    yield tours.index.isin(calls["tour"][away > _ON_THE_LINE]), "its line misses one of its calls"
