"""The journeys of a study's option, from each warehouse to each door."""

import numpy as np
import pandas as pd

from lastmile.report.elements import words
from lastmile.report.elements.options import place_titles, tour_titles
from lastmile.report.elements.plan_facts import day_minutes
from lastmile.report.maps.journeys import FROM, TO, plan_journeys
from lastmile.report.maps.route_shapes import Courses
from lastmile.study.appraisal.verdict import BASELINE
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.results.study import Study
from lastmile.study.results.unserved import why_unserved


def option_journeys(
    study: Study, option: OptionPlan, courses: Courses | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Parcels and legs as `plan_journeys` gives them. `courses` is None if nothing rides."""
    deliveries = option.deliveries
    tours = option.tours.assign(how=tour_titles(option.tours)).set_index("tour")

    def placed(places: pd.DataFrame, column: str, end: list[str]) -> pd.DataFrame:
        values = place_titles(places, column), places.geometry.x, places.geometry.y
        table = pd.DataFrame(dict(zip(end, values, strict=True))).set_axis(places[column])
        return table.reindex(deliveries[column]).set_axis(deliveries.index)

    def toured(
        rows: pd.Series, tour: str, start: pd.DataFrame, end: pd.DataFrame, arrive: str
    ) -> pd.DataFrame:
        own = deliveries[rows]
        driven = tours.loc[deliveries[tour][rows]]
        return (
            own[["parcel_id"]]
            .join([start, end])
            .assign(
                how=driven["how"].to_numpy(),
                depart=day_minutes(study, driven["depart"]),
                arrive=day_minutes(study, own[arrive]),
                first=np.nan,
                last=np.nan,
            )
        )

    warehouse = placed(study.warehouses, "warehouse", FROM)
    to_depot, from_depot = (placed(option.depots, "depot", end) for end in (TO, FROM))
    door = pd.DataFrame(dict(zip(TO, ("The door", deliveries["lon"], deliveries["lat"]), strict=True)))
    trunk = deliveries["trunk"]
    is_pickup = deliveries.get("pickup", pd.Series(False, deliveries.index))
    is_brought = deliveries["tour"].notna()
    parcels = (
        deliveries[["parcel_id", "minutes"]]
        .join([warehouse, door])
        .assign(
            depart=day_minutes(study, deliveries["ready"]),
            arrive=day_minutes(study, deliveries["arrive"]),
            remark=_remarks(option, study.plans.get(BASELINE, option), is_pickup),
        )
    )
    legs = [toured((trunk == "truck") & ~is_pickup, "feeder_tour", warehouse, to_depot, "at_depot")]
    if option.plan is not None and courses is not None:
        rides = plan_journeys(option.plan, courses)[1]
        rides = rides[rides["parcel_id"].isin(deliveries["parcel_id"][trunk == "transit"])].copy()
        # The plan knows a warehouse, and a depot that is no stop, only as an address.
        for column, names, keep in ((FROM[0], warehouse, "first"), (TO[0], to_depot, "last")):
            known = rides["parcel_id"].map(names[column].set_axis(deliveries["parcel_id"]))
            is_address = ~rides["parcel_id"].duplicated(keep) & rides["first"].isna()
            rides[column] = rides[column].mask(is_address, known)
        legs.append(rides)
    legs.append(toured(is_brought & (trunk == "none"), "tour", warehouse, door, "arrive"))
    legs.append(toured(is_brought & (trunk != "none"), "tour", from_depot, door, "arrive"))
    return parcels, pd.concat([each for each in legs if len(each)], ignore_index=True)


def _remarks(option: OptionPlan, vans: OptionPlan, is_pickup: pd.Series) -> list[str]:
    """What else a reader should know of each parcel. `vans` is the option itself if there is no other."""
    parcels = option.deliveries
    unserved = why_unserved(parcels)
    sentences = [
        np.where(unserved != "", "Unserved: " + unserved + ". ", ""),
        np.where(is_pickup, "It is a pickup: this is the way of the tour that comes for it. ", ""),
        np.where(parcels["last_leg"] == "locker", "The recipient collects it from a locker. ", ""),
        np.where(parcels["reason"] != "", "It does not ride: " + parcels["reason"].astype(str) + ". ", ""),
    ]
    if vans is not option:
        minutes = vans.deliveries["minutes"].round()
        durations = {each: f"With vans alone: {words.duration(each)}." for each in minutes.unique()}
        sentences.append(minutes.map(durations).to_numpy())
    return ["".join(row).strip() for row in zip(*sentences, strict=True)]
