"""The tours of an option: their calls, loads, kilometres and lines."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from lastmile.study.checking.findings import Finding, apart_m, differs, exceeds, unlike, worded
from lastmile.study.checking.option import StoredOption

DETOUR_FACTOR = 1.3
"""With no roads, each way is this many times the straight line."""

# Kilometres are stored with four decimals.
KM_ROUNDING = 5e-5
# Lines are simplified, so a place may lie this many degrees (about 10 m) from its line.
_ON_THE_LINE = 1e-4
_AMOUNTS = ["parcels", "load"]


def is_wrong_length(km: pd.Series, straight_m: np.ndarray, has_roads: bool, slack_km: object) -> np.ndarray:
    """Whether a way is shorter than the straight line, or, with no roads, other than 1.3 times as long."""
    straight_km = straight_m / 1000
    slack = np.asarray(slack_km) + 1e-5 * straight_km
    if has_roads:
        return ~(km.to_numpy() >= straight_km - slack)
    return ~(abs(km.to_numpy() - DETOUR_FACTOR * straight_km) <= slack)


def check_tours(option: StoredOption) -> Iterator[str]:
    tours = option.tours
    bases = _bases(option)
    yield from worded(option.path("calls.csv"), "call", option.call_labels, _calls(option, bases))
    yield from _loads(option)
    aboard, peak = _aboard(option)
    yield from _stated_loads(option, aboard, peak)
    findings = [
        (
            differs(tours["vehicle"], option.fleets["vehicle"]),
            "its vehicle is not the scenario's for its part",
        ),
        (exceeds(peak, option.fleets["capacity"]), "its load is over its vehicle's capacity"),
        *_lengths(option, bases),
        *_lines(option, bases),
    ]
    yield from worded(option.path("tours.geojson"), "tour", tours.index, findings)


def _bases(option: StoredOption) -> pd.DataFrame:
    """The `lat` and `lon` of each tour's base. A depot and a warehouse may have the same id."""
    tours = option.tours
    depots = option.depots[["lat", "lon"]].reindex(tours["base"])
    warehouses = option.warehouses[["lat", "lon"]].reindex(tours["base"])
    is_at_depot = (tours["part"] == "last leg").to_numpy()
    return pd.DataFrame(np.where(is_at_depot[:, None], depots, warehouses), tours.index, ["lat", "lon"])


def _calls(option: StoredOption, bases: pd.DataFrame) -> Iterator[Finding]:
    calls = option.calls
    part = calls["tour"].map(option.tours["part"])
    along = calls.groupby("tour")
    yield part.isna(), "tours.geojson lacks its tour"
    yield calls["call"] != along.cumcount() + 1, "the calls of its tour are not numbered 1, 2, 3, ..."
    straight_m = apart_m(along[["lat", "lon"]].shift().fillna(option.of_calls(bases)), calls)
    is_wrong = is_wrong_length(calls["km"], straight_m, option.scenario.has_roads, 2 * KM_ROUNDING)
    # A first leg's length is its journeys', to which the audit of containers holds it.
    yield (part != "first leg") & is_wrong, "its km do not fit the straight line from the place before"
    is_at_depot = apart_m(calls, option.depots.reindex(calls["place"])) < 0.5
    yield (part == "trucks") & ~is_at_depot, "it is not at a depot of depots.geojson"


def _loads(option: StoredOption) -> Iterator[str]:
    """Each call's parcels and load against the deliveries, and each tour's against its calls."""
    calls = option.calls
    parcels = option.deliveries[["trunk", "depot", "feeder_tour", "tour", "call"]]
    parcels = parcels.assign(parcels=1, load=option.deliveries["size"])
    part = calls["tour"].map(option.tours["part"])
    for own_calls, keys, carried, by in (
        (~part.isin(["trucks", "first leg"]), ["tour", "call"], parcels, ["tour", "call"]),
        (part == "trucks", ["tour", "place"], parcels[parcels["trunk"] == "truck"], ["feeder_tour", "depot"]),
        (part == "first leg", ["tour"], parcels[parcels["trunk"] == "transit"], ["feeder_tour"]),
    ):
        if own_calls.any() or carried[by[0]].notna().any():
            stated = calls[own_calls].groupby(keys)[_AMOUNTS].sum()
            true = carried.groupby(by)[_AMOUNTS].sum()
            yield from unlike(option.path("calls.csv"), "call", stated, true, "deliveries.csv", 1e-6)
    called = calls.groupby("tour")[_AMOUNTS].sum()
    yield from unlike(option.path("tours.geojson"), "tour", option.tours, called, "calls.csv", 1e-6)


def _aboard(option: StoredOption) -> tuple[pd.Series, pd.Series]:
    """The load after each call, and the most that each tour has aboard: as it sets out, or after a call."""
    calls = option.calls
    collected = option.pickups["load"]
    delivered = calls["load"] - collected
    loaded = option.by_tour(delivered)
    aboard = calls["tour"].map(loaded) + (collected - delivered).groupby(calls["tour"]).cumsum()
    return aboard, np.maximum(loaded, aboard.groupby(calls["tour"]).max().reindex(loaded.index))


def _stated_loads(option: StoredOption, aboard: pd.Series, peak: pd.Series) -> Iterator[str]:
    """The columns on pickups, which release 0.2.0 did not store."""
    if "aboard" in option.calls:
        true = pd.DataFrame({"pickups": option.pickups["parcels"], "aboard": aboard})
        stated, true = (table.set_axis(option.call_labels) for table in (option.calls, true))
        yield from unlike(option.path("calls.csv"), "call", stated, true, "deliveries.csv", 1e-6)
    if "peak_load" in option.tours:
        true = peak.to_frame("peak_load")
        yield from unlike(option.path("tours.geojson"), "tour", option.tours, true, "calls.csv", 1e-6)


def _lengths(option: StoredOption, bases: pd.DataFrame) -> Iterator[Finding]:
    tours = option.tours
    last = option.calls.groupby("tour")[["call", "lat", "lon"]].last().reindex(tours.index)
    out_km = option.by_tour(option.calls["km"])
    back_km = tours["km"] - out_km
    slack_km = KM_ROUNDING * (last["call"] + 2)
    is_wrong = is_wrong_length(back_km, apart_m(last, bases), option.scenario.has_roads, slack_km)
    is_retraced = (tours["part"] == "first leg") & ~differs(back_km, out_km)
    yield is_wrong & ~is_retraced, "its km are not those of calls.csv and the way back to its base"


def _lines(option: StoredOption, bases: pd.DataFrame) -> Iterator[Finding]:
    tours = option.tours
    lines = tours["line"].to_numpy()
    home = shapely.points(bases[["lon", "lat"]].fillna(0).to_numpy())
    start, end = (shapely.distance(shapely.get_point(lines, end), home) for end in (0, -1))
    yield ~(np.maximum(start, end) < _ON_THE_LINE), "its line does not start and end at its base"
    calls = option.calls[option.calls["tour"].isin(tours.index)]
    away = shapely.distance(tours["line"][calls["tour"]].to_numpy(), shapely.points(calls[["lon", "lat"]]))
    yield tours.index.isin(calls["tour"][away > _ON_THE_LINE]), "its line misses one of its calls"
