"""The ways in which an option can fail a parcel, and a study's warnings as they hold for one option."""

from collections.abc import Mapping, Sequence
from typing import Any

import geopandas
import pandas as pd

from lastmile.study.model.zones import covers
from lastmile.study.results.phrases import joined, phrase_where
from planner_io.errors import Note
from planner_io.wording import counted, first_few

AT_THE_EDGE = "left at the zone's edge"
FAILURES = {
    "late": "late",
    "overlong": "on too long a tour",
    "closed": AT_THE_EDGE,
    "barred": "on a vehicle that may not carry it",
}
"""The columns of an option's deliveries that mark a parcel as unserved, and how each is told."""

LIMITS = {
    "overlong": (
        "lie too far out for any van tour within vans.max_tour",
        "raise vans.max_tour, or add a warehouse or a depot nearer to them",
    ),
    "late": (
        "are due sooner than a van could bring them alone",
        "give them later deadlines, or earlier ready times",
    ),
}
"""For a failure, what is said of the parcels that vans cannot save from it, and the remedy."""

_CLOSED_ZONE = "closed_zone"
_BEYOND_VANS = "beyond_vans"


def failures_of(deliveries: pd.DataFrame) -> pd.DataFrame:
    """The columns of `FAILURES`. A study of release 0.2.0 lacks one of them."""
    return deliveries.reindex(columns=list(FAILURES), fill_value=False)


def is_unserved(deliveries: pd.DataFrame) -> pd.Series:
    return failures_of(deliveries).any(axis=1)


def why_unserved(deliveries: pd.DataFrame) -> pd.Series:
    """Each parcel's reason for being unserved, or "". Where none is stored, its failures stand in."""
    if "unserved_reason" in deliveries:
        return deliveries["unserved_reason"].astype(str)
    marks = failures_of(deliveries)
    return joined(*(phrase_where(marks[failure], words) for failure, words in FAILURES.items()))


def zone_warning(zones: geopandas.GeoDataFrame | None, parcels: pd.DataFrame, outcome: str) -> list[Note]:
    """One warning if any of the doors, `lat` and `lon`, lie in a zone that is always closed; else none."""
    if zones is None:
        return []
    always = zones[zones["hours"] == "always"]
    places = parcels[["lat", "lon"]].to_numpy(float)
    inside = parcels[covers(always.union_all(), places)]
    if inside.empty:
        return []
    names = always["name"][[covers(area, places).any() for area in always.geometry]].unique()
    doors = counted(len(inside.drop_duplicates(["lat", "lon"])), "door gets", "doors get")
    message = (
        f"vans and trucks may not enter {first_few(names)}, where {doors} {counted(len(inside), 'parcel')}"
    )
    return [Note("closed zones", f"{message}. {outcome}", code=_CLOSED_ZONE)]


def limit_warning(failure: str, parcel_ids: Sequence[str]) -> list[Note]:
    """One warning if there are parcels that a van cannot save from a failure of `LIMITS`; else none."""
    if not len(parcel_ids):
        return []
    limit, remedy = LIMITS[failure]
    named = first_few(parcel_ids)
    message = f"{named} {limit}. A plan with no other way for them counts them as unserved; {remedy}"
    return [Note("parcels", message, len(parcel_ids), _BEYOND_VANS, {"failure": failure, "parcels": named})]


def warnings_of(
    summary: Mapping[str, Any], deliveries: pd.DataFrame, zones: geopandas.GeoDataFrame | None
) -> list[Note]:
    """A study's warnings, in which those of the vans' limits say how the option of `deliveries` fares."""
    notes = []
    for note in (Note(**each) for each in summary["warnings"]):
        if note.code == _CLOSED_ZONE:
            notes += zone_warning(zones, deliveries, _outcome(deliveries, "closed"))
        elif note.code == _BEYOND_VANS:
            notes.append(_with_outcome(note, deliveries))
        else:
            notes.append(note)
    return notes


def with_code(warning: dict[str, Any]) -> dict[str, Any]:
    """A warning of release 0.2.0, which stored only its words, with the code and data that it has today."""
    message = warning["message"]
    is_of_parcels = warning["source"] == "parcels"
    if warning["source"] == "closed zones" or (is_of_parcels and "a zone that is closed to vans" in message):
        return warning | {"code": _CLOSED_ZONE}
    for failure, words in (("overlong", " lie too far out for any"), ("late", " are due sooner than a van")):
        if is_of_parcels and words in message:
            data = {"failure": failure, "parcels": message.rpartition(words)[0]}
            return warning | {"code": _BEYOND_VANS, "data": data}
    return warning


def _with_outcome(note: Note, deliveries: pd.DataFrame) -> Note:
    failure = note.data["failure"]
    limit, remedy = LIMITS[failure]
    in_all = f" ({note.count:,} in all)" if note.count > 1 else ""
    message = f"{note.data['parcels']} {limit}{in_all}. {_outcome(deliveries, failure)}"
    if deliveries[failure].any():
        message += f"; {remedy}"
    return Note(note.source, message, code=note.code, data=note.data)


def _outcome(deliveries: pd.DataFrame, failure: str) -> str:
    if failed := int(deliveries[failure].sum()):
        return f"In this plan {counted(failed, 'parcel is', 'parcels are')} {FAILURES[failure]}, unserved"
    return f"In this plan no parcel is {FAILURES[failure]}"
