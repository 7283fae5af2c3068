"""What an operator must know of the parcels, calls and tours that miss the study's limits."""

import pandas as pd

from lastmile.study.results.unserved import FAILURES
from planner_io.geodesy import great_circle_m

_CALL = ["tour", "call"]


def of_parcels(parcels: pd.DataFrame, calls: pd.DataFrame) -> pd.Series:
    """A remark for each row of the deliveries, which is "" if all is well."""
    remarks = {failure: _where(parcels[failure], words) for failure, words in FAILURES.items()}
    left = parcels[parcels["closed"]]
    halts = left[_CALL].join(calls.set_index(_CALL)[["lat", "lon"]], on=_CALL)
    metres = pd.Series(great_circle_m(left["lat"], left["lon"], halts["lat"], halts["lon"]), left.index)
    remarks["closed"] += (", " + _digits(metres) + " m from the door").reindex(parcels.index, fill_value="")
    return joined(*remarks.values())


def of_calls(parcels: pd.DataFrame) -> pd.Series:
    """By `tour` and `call`, for those at which a parcel fails. Parcels are named if others there do not."""
    is_shared = parcels.groupby(_CALL)["remark"].transform("nunique") > 1
    told = parcels["remark"].mask(is_shared, parcels["parcel_id"] + ": " + parcels["remark"])
    failed = parcels.assign(told=told)[parcels["remark"] != ""].drop_duplicates([*_CALL, "told"])
    return failed.groupby(_CALL)["told"].agg("; ".join)


def of_tours(tours: pd.DataFrame, parcels: pd.DataFrame) -> pd.Series:
    """A remark for each tour by its number, such as "2 late; 5 left at the zone's edge"."""
    counts = parcels.groupby("tour")[["late", "closed"]].sum().reindex(tours.index, fill_value=0)
    failures = [_where(counts[name] > 0, _digits(counts[name]) + f" {FAILURES[name]}") for name in counts]
    return joined(_where(tours["overlong"], "too long a tour"), *failures)


def joined(*remarks: pd.Series) -> pd.Series:
    """The remarks of each row that are not empty, with semicolons between."""
    whole, *others = remarks
    for remark in others:
        whole = whole + _where((whole != "") & (remark != ""), "; ") + remark
    return whole


def _where(holds: pd.Series, words: str | pd.Series) -> pd.Series:
    return pd.Series(words, holds.index, dtype=str).where(holds, "")


def _digits(numbers: pd.Series) -> pd.Series:
    """Whole numbers with commas between the thousands."""
    return numbers.round().astype(int).astype(str).str.replace(r"\B(?=(\d{3})+$)", ",", regex=True)
