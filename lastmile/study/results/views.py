"""The option "transit" against "vans": the files and keys at the top of a study's folder."""

from collections import Counter
from typing import Any

import geopandas
import numpy as np
import pandas as pd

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
