"""Every parcel's journey, packed for the search box. Read by `assets/journeys.js`."""

import base64
import json
import zlib
from typing import Any

import numpy as np
import pandas as pd

from gtfs_import.modes import RIDESHARE
from lastmile.report.elements.plan_facts import day_minutes, line_names, parcels_at_their_ends, stops_named
from lastmile.report.maps.route_shapes import Courses
from lastmile.report.maps.scene import DEGREE_UNIT
from lastmile.routing.plan import Plan

PLACE = ["name", "lon", "lat"]
FROM, TO = ([f"{end}_{part}" for part in PLACE] for end in ("from", "to"))


def plan_journeys(plan: Plan, courses: Courses) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Parcels and their legs. Both have `parcel_id`, `FROM`, `TO`, and `depart` and `arrive` in minutes.

    Parcels also have `minutes` and a `remark`. Legs have `how`, and the `first` and `last` step of a ride.
    """
    timetable = plan.timetable
    parcels = parcels_at_their_ends(plan)
    legs = plan.legs
    whole = parcels[["parcel_id", "minutes"]].assign(
        depart=day_minutes(timetable, parcels["ready"]),
        arrive=day_minutes(timetable, parcels["arrive"]),
        remark=parcels["reason"],
    )
    how = line_names(legs).mask(legs["mode"] == RIDESHARE, "Shared ride " + legs["trip_id"].astype(str))
    parts = legs[["parcel_id"]].assign(how=how)
    owner = pd.Index(parcels["parcel_id"]).get_indexer(legs["parcel_id"])
    loads = plan.loads.assign(step=courses.steps(plan.loads))
    for (name, *position), end, stop, time, step in (
        (FROM, "origin", "from_stop", "depart", "first"),
        (TO, "destination", "to_stop", "arrive", "last"),
    ):
        whole[name] = stops_named(timetable, parcels[end])["name"]
        whole[position] = parcels[[f"{end}_lon", f"{end}_lat"]].to_numpy(float)
        stops = stops_named(timetable, legs[stop])
        parts[name] = stops["name"]
        parts[time] = day_minutes(timetable, legs[time])
        at_door = (legs[stop] == "").to_numpy()[:, None]
        parts[position] = np.where(at_door, whole[position].to_numpy()[owner], stops[["lon", "lat"]])
        call = ["vehicle_id", stop, time]
        found = legs[call].merge(loads[[*call, "step"]].drop_duplicates(call), how="left")
        parts[step] = found["step"].to_numpy(float)
    return whole, parts


def pack_journeys(parcels: pd.DataFrame, legs: pd.DataFrame) -> dict[str, Any]:
    """Deflated, since it is most of a large report and is only needed once someone searches."""
    owner = pd.Index(parcels["parcel_id"]).get_indexer(legs["parcel_id"])
    legs = legs.iloc[np.argsort(owner, kind="stable")]
    ends = pd.concat([table[end].set_axis(PLACE, axis=1) for table in (parcels, legs) for end in (FROM, TO)])
    place = ends.groupby(PLACE, sort=False, dropna=False).ngroup().to_numpy()
    places = ends.iloc[np.unique(place, return_index=True)[1]]
    starts, goals, leg_starts, leg_goals = np.split(place, np.cumsum([len(parcels), len(parcels), len(legs)]))
    data = {
        "places": {
            "name": _coded(places["name"]),
            **{axis: _whole((places[axis] / DEGREE_UNIT).round()) for axis in ("lon", "lat")},
        },
        "parcels": {
            "id": parcels["parcel_id"].tolist(),
            "legs": np.bincount(owner, minlength=len(parcels)).tolist(),
            "from": starts.tolist(),
            "to": goals.tolist(),
            "minutes": _whole(parcels["minutes"].round()),
            "remark": _coded(parcels["remark"]),
            **{name: _whole(parcels[name]) for name in ("depart", "arrive")},
        },
        "legs": {
            "from": leg_starts.tolist(),
            "to": leg_goals.tolist(),
            "how": _coded(legs["how"]),
            **{name: _whole(legs[name]) for name in ("depart", "arrive", "first", "last")},
        },
    }
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return {
        "example": parcels["parcel_id"].iloc[owner[0] if len(owner) else 0] if len(parcels) else "",
        "deflated": base64.b64encode(zlib.compress(text.encode(), 5)).decode(),
    }


def _whole(values: pd.Series) -> list[int | None]:
    """Rounded down, as a clock does; None where missing."""
    array = values.to_numpy(float)
    return np.where(
        np.isnan(array), np.array(None), np.floor(np.nan_to_num(array) + 1e-6).astype(int)
    ).tolist()


def _coded(texts: pd.Series) -> dict[str, list[Any]]:
    codes, distinct = pd.factorize(texts)
    return {"codes": codes.tolist(), "texts": distinct.tolist()}
