"""What an operator must know of the parcels, calls and tours that miss the study's limits."""

import pandas as pd

from lastmile.study.results.export.work import Day
from lastmile.study.results.unserved import FAILURES
from planner_io.geodesy import great_circle_m


def of_parcels(day: Day) -> pd.Series:
    """For each row of the deliveries; "" if all is well."""
    parcels = day.option.deliveries
    halts = parcels[["tour", "call"]].join(
        day.calls.set_index(["tour", "call"])[["lat", "lon"]], on=["tour", "call"]
    )
    metres = great_circle_m(parcels["lat"], parcels["lon"], halts["lat"], halts["lon"])
    remarks = [
        "; ".join(
            words + f", {away:,.0f} m from the door" * (column == "closed")
            for (column, words), fails in zip(FAILURES.items(), marks, strict=True)
            if fails
        )
        for marks, away in zip(parcels[list(FAILURES)].to_numpy(), metres, strict=True)
    ]
    return pd.Series(remarks, parcels.index, object)


def of_calls(day: Day) -> pd.Series:
    """By `tour` and `call`, for those at which a parcel fails. Parcels are named if others there do not."""
    parcels = day.option.deliveries.assign(remark=of_parcels(day))
    is_shared = parcels.groupby(["tour", "call"])["remark"].transform("nunique") > 1
    told = parcels["remark"].mask(is_shared, parcels["parcel_id"].astype(object) + ": " + parcels["remark"])
    failed = parcels.assign(told=told)[parcels["remark"] != ""].drop_duplicates(["tour", "call", "told"])
    return failed.groupby(["tour", "call"])["told"].agg("; ".join)


def of_tours(day: Day) -> pd.Series:
    """By `tour`; "" if all is well."""
    tours = day.tours
    counts = (
        day.option.deliveries.groupby("tour")[["late", "closed"]].sum().reindex(tours.index, fill_value=0)
    )
    remarks = [
        "; ".join(filter(None, ["too long a tour" * is_overlong, _counted(row)]))
        for is_overlong, (_, row) in zip(tours["overlong"].tolist(), counts.iterrows(), strict=True)
    ]
    return pd.Series(remarks, tours.index, object)


def _counted(failures: pd.Series) -> str:
    """Such as "2 late; 5 left at the zone's edge", from counts by the keys of `FAILURES`."""
    return "; ".join(f"{count:,} {FAILURES[str(column)]}" for column, count in failures.items() if count)
