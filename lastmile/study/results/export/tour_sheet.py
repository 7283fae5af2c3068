"""The sheet Tours of the operator's workbook: what each vehicle does, row by row."""

import numpy as np
import pandas as pd

from lastmile.study.model.vehicles import SECTION_OF_PART
from lastmile.study.results.export import remarks
from lastmile.study.results.export.work import WorkPlan, seconds
from planner_io.durations import to_seconds

_CALL = ["tour", "call"]


def tour_sheet(work: WorkPlan) -> pd.DataFrame:
    """A tour has a row for its loading, for each break and each stop, and for its return."""
    tours = work.tours
    rows = pd.concat([_loadings(work), _breaks(work), _stops(work), _returns(work)], ignore_index=True)
    rows = rows.assign(rank=tours.index.get_indexer(rows["tour"])).sort_values(
        ["rank", "step"], kind="stable"
    )
    return pd.DataFrame(
        {
            "Tour": rows["tour"],
            "Base": rows["tour"].map(tours["base_name"]),
            "Vehicle": rows["tour"].map(tours["label"]),
            "Its tour": rows["tour"].map(tours["turn"]),
            "Stop": rows["call"],
            "Action": rows["action"],
            "Place": rows["name"],
            **where_given("Address", rows.get("address")),
            **where_given("Street", rows.get("street")),
            "Arrive": rows["arrive"],
            **where_given("Wait, min", (rows["waiting_s"] / 60).round()),
            "Leave": rows["done"],
            "Parcels": (rows["parcels"] - rows["pickups"]).replace(0, np.nan),
            **where_given("Pickups", rows["pickups"]),
            "km": rows["km"].round(2),
            "Latitude": rows["lat"].round(6),
            "Longitude": rows["lon"].round(6),
            "Parcel ids": rows["ids"],
            **where_given("Pickup ids", rows["pickup_ids"]),
            "Remark": rows["remark"],
        }
    )


def where_given(heading: str, values: pd.Series | None) -> dict[str, pd.Series]:
    """A column whose zeros are blank, or no column if it would be blank throughout."""
    if values is None:
        return {}
    given = values.mask(values.isin([0, ""])) if values.dtype.kind != "M" else values
    return {heading: given} if given.notna().any() else {}


def listed(values: pd.Series) -> str:
    return ", ".join(dict.fromkeys(values))


def _loadings(work: WorkPlan) -> pd.DataFrame:
    tours = work.tours.reset_index()
    return tours[["tour", "remark"]].assign(
        step=0,
        action=np.where(tours["parcels"] > tours["pickups"], "Load", "Start"),
        name=tours["base_name"],
        arrive=tours["depart"],
        done=tours["leaves"],
        parcels=tours["parcels"] - tours["pickups"],
        pickups=0,
    )


def _breaks(work: WorkPlan) -> pd.DataFrame:
    """A row for each break, at the moment when it falls due; or before a stop that it would interrupt."""
    legs = _legs(work)
    legs = legs[legs["break_s"] > 0]
    sections = [work.summary["scenario"][SECTION_OF_PART[part]] for part in work.tours["part"][legs["tour"]]]
    legs = legs.assign(
        after_s=np.array([to_seconds(keys["break_after"], "break_after") for keys in sections], float),
        length_s=np.array([to_seconds(keys["break_time"], "break_time") for keys in sections], float),
    )
    # A very long leg may have several.
    breaks = legs.loc[legs.index.repeat((legs["break_s"] / legs["length_s"]).round().astype(int))]
    earlier_s = breaks.groupby(level=0).cumcount() * breaks["length_s"]
    due_s = (breaks.groupby("tour").cumcount() + 1) * breaks["after_s"]
    driven_s = np.clip(due_s - breaks["worked_s"], 0, breaks["driving_s"])
    begins = breaks["leaves"] + seconds(driven_s + earlier_s)
    return breaks[["tour", "step"]].assign(
        action="Break", name="On the way", arrive=begins, done=begins + seconds(breaks["length_s"])
    )


def _legs(work: WorkPlan) -> pd.DataFrame:
    """Each drive to a call or home: its `break_s`, when it `leaves`, and the tour's `worked_s` by then."""
    tours = work.tours.reset_index()
    out = work.calls.assign(step=work.calls["call"], ends=work.calls["arrive"])
    home = tours.assign(
        step=np.inf,
        ends=tours["back"],
        driving_s=tours["return_s"],
        break_s=tours["return_break_s"],
        service_s=0,
    )
    columns = ["tour", "step", "ends", "driving_s", "break_s", "service_s"]
    legs = pd.concat([out[columns], home[columns]]).sort_values(["tour", "step"], ignore_index=True)
    own_s = legs["driving_s"] + legs["service_s"]
    return legs.assign(
        leaves=legs["ends"] - seconds(legs["driving_s"] + legs["break_s"]),
        worked_s=legs["tour"].map(work.tours["loading_s"]) + own_s.groupby(legs["tour"]).cumsum() - own_s,
    )


def _stops(work: WorkPlan) -> pd.DataFrame:
    parcels = work.parcels
    at_doors = parcels.groupby(_CALL)[["closed"]].any()
    at_doors["ids"] = parcels[~parcels["pickup"]].groupby(_CALL)["parcel_id"].agg(", ".join)
    at_doors["pickup_ids"] = parcels[parcels["pickup"]].groupby(_CALL)["parcel_id"].agg(", ".join)
    at_doors["remark"] = remarks.of_calls(parcels)
    for column in parcels.columns.intersection(["address", "street"]):
        named = parcels[parcels[column] != ""].drop_duplicates([*_CALL, column])
        at_doors[column] = named.groupby(_CALL)[column].agg("; ".join)
    calls = work.calls.join(at_doors, on=_CALL)
    kinds = [calls["place"] != "", calls["closed"].eq(True)]
    brings = pd.Series(np.select(kinds, ["Hand over", "Unload"], "Deliver"), calls.index)
    collects = [calls["pickups"] == calls["parcels"], calls["pickups"] > 0]
    return calls.assign(
        step=calls["call"],
        name=np.select(kinds, [calls["name"], "Zone's edge"], "Door"),
        action=np.select(collects, ["Pick up", brings + " and pick up"], brings),
    )


def _returns(work: WorkPlan) -> pd.DataFrame:
    tours = work.tours.reset_index()
    out_km = tours["tour"].map(work.calls.groupby("tour")["km"].sum())
    return tours[["tour"]].assign(
        step=np.inf,
        action="Return",
        name=tours["base_name"],
        arrive=tours["back"],
        km=(tours["km"] - out_km).clip(lower=0),
    )
