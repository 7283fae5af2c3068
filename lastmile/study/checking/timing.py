"""The times of an option's tours, from the stored seconds of driving, waiting, service and break."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lastmile.study.checking.findings import CLOCK_S, Finding, differs, worded
from lastmile.study.checking.option import StoredOption
from lastmile.study.checking.tours import KM_ROUNDING
from lastmile.study.checking.zones import parking_s

_OF_A_CALL = ["driving_s", "break_s", "waiting_s", "service_s"]
# With the travel model a leg's seconds depend on streets that the folder lacks. They are held only to this.
_FASTEST_KMH = 150
# A stored number of seconds may be this far off, since the planner holds them in single precision.
_SLACK_S = 0.1
# A tour this much over its range still counts as within it.
_RANGE_SLACK_KM = 2e-3


def check_timing(option: StoredOption) -> Iterator[str]:
    yield from worded(option.path("calls.csv"), "call", option.call_labels, _calls(option))
    findings = [*_tours(option), *_limits(option)]
    yield from worded(option.path("tours.geojson"), "tour", option.tours.index, findings)


def work_s(option: StoredOption) -> pd.Series:
    """The seconds that each tour spends loading, driving and at stops. Waits and breaks are no work."""
    on_the_way = option.by_tour(option.calls["driving_s"] + option.calls["service_s"])
    return option.tours["loading_s"] + on_the_way + option.tours["return_s"]


def break_s(option: StoredOption) -> pd.Series:
    """The seconds of break in each tour."""
    return option.by_tour(option.calls["break_s"]) + option.tours["return_break_s"]


def lacks_breaks(worked_s: pd.Series, rested_s: pd.Series, fleets: pd.DataFrame) -> pd.Series:
    """Whether the rest is less than one `break_time` for each `break_after` of work that is over."""
    breaks_due = np.floor((worked_s - CLOCK_S).clip(lower=0) / fleets["break_after"])
    return rested_s < breaks_due * fleets["break_time"] - _SLACK_S


def _calls(option: StoredOption) -> Iterator[Finding]:
    calls = option.calls
    tour = option.of_calls(option.tours[["depart", "loading_s"]])
    fleet = option.of_calls(option.fleets)
    so_far = calls.groupby("tour")[_OF_A_CALL].cumsum()
    yield (calls[_OF_A_CALL] < 0).any(axis=1), "some of its seconds are below 0"
    done = tour["depart"] + tour["loading_s"] + so_far.sum(axis=1)
    slack_s = CLOCK_S + KM_ROUNDING * calls["call"] * fleet["s_per_km"].fillna(0)
    yield differs(calls["done"], done, slack_s), "its time does not follow from its tour's start and seconds"
    yield _is_wrong_drive(calls["km"], calls["driving_s"], fleet, 1), "its driving_s do not fit its km"
    is_wrong = differs(calls["service_s"], _service_s(option, fleet), _SLACK_S)
    yield is_wrong, "its service_s are not those of its stop and its parcels"
    worked_s = tour["loading_s"] + so_far["driving_s"] + so_far["service_s"]
    yield lacks_breaks(worked_s, so_far["break_s"], fleet), "a break is due before it, and is not taken"


def _service_s(option: StoredOption, fleet: pd.DataFrame) -> pd.Series:
    """What each call must take: the stop, parking, and each parcel's own time or else the fleet's."""
    own_s = option.deliveries["service_s"]
    usual_parcels = option.calls["parcels"] - option.at_doors(own_s.notna())
    seconds = fleet["stop_time"] + usual_parcels * fleet["parcel_time"] + option.at_doors(own_s)
    return seconds + parking_s(option)


def _is_wrong_drive(km: pd.Series, seconds: pd.Series, fleet: pd.DataFrame, roundings: object) -> np.ndarray:
    """Whether a drive is not at its flat speed, or, if none is stated, faster than any vehicle goes."""
    slack_km = KM_ROUNDING * np.asarray(roundings)
    is_too_fast = seconds + _SLACK_S < (km - slack_km) * 3600 / _FASTEST_KMH
    is_off = abs(seconds - km * fleet["s_per_km"]) > _SLACK_S + slack_km * fleet["s_per_km"]
    return np.where(fleet["s_per_km"].isna(), is_too_fast, is_off)


def _tours(option: StoredOption) -> Iterator[Finding]:
    tours = option.tours
    calls = option.calls
    fleets = option.fleets
    loaded = tours["parcels"] - option.by_tour(option.pickups["parcels"])
    loading_s = fleets["loading_time"] + loaded * fleets["loading_parcel_time"]
    yield differs(tours["loading_s"], loading_s, _SLACK_S), "its loading_s are not those of its parcels"
    yield (tours[["return_s", "return_break_s"]] < -_SLACK_S).any(axis=1), "some of its seconds are below 0"
    back_km = tours["km"] - option.by_tour(calls["km"])
    roundings = calls["tour"].value_counts().reindex(tours.index) + 1
    yield _is_wrong_drive(back_km, tours["return_s"], fleets, roundings), "its return_s do not fit its km"
    worked_s = work_s(option)
    rested_s = break_s(option)
    seconds = worked_s + rested_s + option.by_tour(calls["waiting_s"])
    yield differs(3600 * tours["hours"], seconds, CLOCK_S), "its hours do not follow from its seconds"
    yield lacks_breaks(worked_s, rested_s, fleets), "it has fewer breaks than break_after calls for"


def _limits(option: StoredOption) -> Iterator[Finding]:
    tours = option.tours
    fleets = option.fleets
    over_s = 3600 * tours["hours"] - np.minimum(fleets["max_tour"], fleets["shift"])
    over_km = tours["km"] - fleets["range_km"]
    is_marked = tours["overlong"]
    yield (
        ~is_marked & (over_s > CLOCK_S),
        "it takes longer than max_tour or shift, and is not marked overlong",
    )
    yield ~is_marked & (over_km > _RANGE_SLACK_KM), "it is longer than range_km, and is not marked overlong"
    yield is_marked & (over_s < 0) & (over_km < 0), "it is marked overlong, but keeps its limits"
    if "out_of_range" in tours:
        is_wrong = np.where(tours["out_of_range"], over_km < 0, over_km > _RANGE_SLACK_KM)
        yield is_wrong, "range_km and its column out_of_range disagree"
    yield is_marked & (tours["part"] == "trucks"), "it is longer than trucks may make"
