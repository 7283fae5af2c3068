"""What an operator must know of the parcels, calls and tours that miss the study's limits."""

import pandas as pd

from lastmile.study.results.phrases import digits, joined, phrase_where
from lastmile.study.results.unserved import FAILURES, failures_of, why_unserved
from planner_io.geodesy import great_circle_m

_CALL = ["tour", "call"]


def of_parcels(parcels: pd.DataFrame, calls: pd.DataFrame) -> pd.Series:
    """A remark for each row of the deliveries, which is "" if all is well."""
    left = parcels[parcels["closed"]]
    halts = left[_CALL].join(calls.set_index(_CALL)[["lat", "lon"]], on=_CALL)
    metres = pd.Series(great_circle_m(left["lat"], left["lon"], halts["lat"], halts["lon"]), left.index)
    away = ", " + digits(metres) + " m from the door"
    return why_unserved(parcels) + away.reindex(parcels.index, fill_value="")


def of_calls(parcels: pd.DataFrame) -> pd.Series:
    """By `tour` and `call`, for those at which a parcel fails. Parcels are named if others there do not."""
    is_shared = parcels.groupby(_CALL)["remark"].transform("nunique") > 1
    told = parcels["remark"].mask(is_shared, parcels["parcel_id"] + ": " + parcels["remark"])
    failed = parcels.assign(told=told)[parcels["remark"] != ""].drop_duplicates([*_CALL, "told"])
    return failed.groupby(_CALL)["told"].agg("; ".join)


def of_tours(tours: pd.DataFrame, parcels: pd.DataFrame) -> pd.Series:
    """A remark for each tour by its number, such as "2 late; 5 left at the zone's edge"."""
    marks = failures_of(parcels).drop(columns="overlong")
    counts = marks.groupby(parcels["tour"]).sum().reindex(tours.index, fill_value=0)
    failures = [
        phrase_where(counts[name] > 0, digits(counts[name]) + f" {FAILURES[name]}") for name in counts
    ]
    return joined(phrase_where(tours["overlong"], "too long a tour"), *failures)
