"""The option "transit" against "vans": the files and keys at the top of a study's folder."""

from collections import Counter
from typing import Any

import geopandas
import numpy as np
import pandas as pd

from lastmile.study.operations.day_plan import OptionOutcome
from lastmile.study.results.option_plan import OptionPlan

ARMS = ("transit", "vans")
MEASURES = ("van_km", "motor_km", "co2_kg", "cost", "median_minutes", "p90_minutes", "late")
_NEVER_CHARGED = ("trucks", "couriers")
_COLUMNS = ["arm", "part", "quantity", "unit", "km", "van_km", "motor_km", "hours", "co2_kg", "cost"]


def compared_tables(transit: OptionPlan, vans: OptionPlan) -> dict[str, Any]:
    """The `deliveries`, `tours` and `comparison` of a `Study`. The vans' tours count on from the others."""
    own, last = transit.deliveries, len(transit.tours)
    deliveries = own[["parcel_id", "warehouse", "lat", "lon", "size", "ready", "due"]].assign(
        by=np.where(own["trunk"] == "transit", "transit", "van"), **own[["depot", "reason", "at_depot"]]
    )
    for plan, first in ((transit, 0), (vans, last)):
        deliveries[f"{plan.name}_tour"] = (plan.deliveries["tour"] + first).fillna(0).astype(int)
        deliveries[[f"{plan.name}_minutes", f"{plan.name}_late"]] = plan.deliveries[["minutes", "late"]]
    both = [
        transit.tours.query("part != 'first leg'").assign(arm="transit"),
        vans.tours.assign(arm="vans", tour=vans.tours["tour"] + last),
    ]
    tours = pd.concat([each for each in both if len(each)], ignore_index=True)
    columns = [
        "tour",
        "arm",
        "part",
        "vehicle",
        "base",
        "parcels",
        "load",
        "km",
        "hours",
        "depart",
        "geometry",
    ]
    charged = [
        transit.charges[~transit.charges["part"].isin(_NEVER_CHARGED)].assign(arm="transit"),
        vans.charges.query("part == 'vans'").assign(arm="vans"),
    ]
    return {
        "deliveries": deliveries,
        "tours": geopandas.GeoDataFrame(tours[columns]),
        "comparison": pd.concat(charged, ignore_index=True)[_COLUMNS],
    }


def compared_depots(transit: OptionPlan, outcome: OptionOutcome) -> geopandas.GeoDataFrame:
    """With `no_room`: the parcels meant for each that found the vehicles full."""
    depots = transit.depots.assign(
        no_room=_no_room(outcome).reindex(outcome.design.open_sites, fill_value=0).to_numpy()
    )
    return depots[["depot", "name", "parcels", "load", "capacity", "no_room", "geometry"]]


def _no_room(outcome: OptionOutcome) -> pd.Series:
    """By site, where there are any."""
    if outcome.shipment is None:
        return pd.Series(dtype=int)
    return outcome.shipment.containers.query("not is_carried").groupby("site")["parcels"].sum()


def rounds_table(rounds: list[OptionOutcome], kept: OptionOutcome) -> pd.DataFrame:
    """A row for each design of the option "transit" whose containers were routed."""
    rows = []
    for number, outcome in enumerate(rounds if kept in rounds else [*rounds, kept], 1):
        design, count, no_room = outcome.design, outcome.design.problem.jobs.count, _no_room(outcome)
        riders = np.flatnonzero(design.rides)
        metres = design.problem.metres(riders, design.fleet[riders])[0] @ count[riders]
        rows.append(
            {
                "round": number,
                "assigned": int(count[outcome.container >= 0].sum()),
                "delivered": outcome.riders,
                "no_room": int(no_room.sum()),
                "starved_depots": len(no_room),
                "last_leg_km": round(metres / outcome.riders / 1000, 3) if outcome.riders else np.nan,
                "kept": outcome is kept,
            }
        )
    return pd.DataFrame(rows)


def compared_figures(transit: OptionPlan, vans: OptionPlan) -> dict[str, Any]:
    """The keys `demand`, `depots` and `comparison` of the summary."""
    parcels, riders = len(transit.deliveries), transit.figures["by_transit"]
    arms = {
        plan.name: {"parcels": parcels, **{name: plan.figures[name] for name in MEASURES}}
        for plan in (transit, vans)
    }
    saved = {name: round(arms["vans"][name] - arms["transit"][name], 3) for name in MEASURES}
    return {
        "demand": {
            "parcels": parcels,
            "by_transit": riders,
            "by_courier": 0,
            "by_van": parcels - riders,
            "van_reasons": dict(Counter(filter(None, transit.deliveries["reason"])).most_common()),
        },
        "depots": len(transit.depots),
        "comparison": arms | {"saved": saved},
    }
