"""The ways in which an option can fail a parcel, and a study's warnings as they hold for one option."""

from collections.abc import Mapping
from typing import Any

import geopandas
import pandas as pd

from lastmile.study.model.zones import covers
from planner_io.errors import Note

AT_THE_EDGE = "left at the zone's edge"
FAILURES = {"late": "late", "overlong": "on too long a tour", "closed": AT_THE_EDGE}
"""The columns of an option's deliveries that mark a parcel as unserved."""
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
_ZONES = "closed zones"
_OF_OLDER_STUDIES = "have doors in a zone that is closed to vans"
_NAMED = 5


def zone_warning(zones: geopandas.GeoDataFrame | None, parcels: pd.DataFrame, outcome: str) -> list[Note]:
    """One if any of the doors, `lat` and `lon`, lie in a zone that is always closed."""
    if zones is None:
        return []
    always, places = zones[zones["hours"] == "always"], parcels[["lat", "lon"]].to_numpy(float)
    inside = parcels[covers(always.union_all(), places)]
    if inside.empty:
        return []
    names = list(dict.fromkeys(always["name"][[covers(area, places).any() for area in always.geometry]]))
    named = ", ".join(names[:_NAMED]) + " and others" * (len(names) > _NAMED)
    doors = len(inside.drop_duplicates(["lat", "lon"]))
    message = (
        f"vans and trucks may not enter {named}, where {doors:,} "
        f"{'door gets' if doors == 1 else 'doors get'} {_parcels(len(inside))}. {outcome}"
    )
    return [Note(_ZONES, message)]


def warnings_of(
    summary: Mapping[str, Any], deliveries: pd.DataFrame, zones: geopandas.GeoDataFrame | None
) -> list[Note]:
    """A study's warnings, in which those of the vans' limits say how the option of `deliveries` fares."""
    notes = []
    for note in (Note(**each) for each in summary["warnings"]):
        if note.source == _ZONES or (note.source == "parcels" and _OF_OLDER_STUDIES in note.message):
            left = int(deliveries["closed"].sum())
            outcome = f"In this plan {_are(left)} {AT_THE_EDGE}" + ", unserved" * bool(left)
            notes += zone_warning(zones, deliveries, outcome)
        else:
            notes.append(_with_outcome(note, deliveries))
    return notes


def _with_outcome(note: Note, deliveries: pd.DataFrame) -> Note:
    for column, (limit, remedy) in LIMITS.items():
        if note.source == "parcels" and limit in note.message:
            failed = int(deliveries[column].sum())
            told = note.message.rpartition(limit)[0] + limit
            told += f" ({note.count:,} in all)" * (note.count > 1)
            told += f". In this plan {_are(failed)} {FAILURES[column]}"
            told += f", unserved; {remedy}" * bool(failed)
            return Note(note.source, told)
    return note


def _parcels(count: int) -> str:
    return f"{count:,} parcel{'s' * (count != 1)}"


def _are(count: int) -> str:
    return f"{_parcels(count)} {'is' if count == 1 else 'are'}" if count else "no parcel is"
