"""The files at the top of every study's folder, which set the arm "transit" against "vans"."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lastmile.routing.plan import Plan
from lastmile.study.checking.answer import quantiles
from lastmile.study.checking.charges import TOTALS
from lastmile.study.checking.files import StoredScenario, Tables, in_seconds
from lastmile.study.checking.findings import misstated, unlike
from lastmile.study.checking.option import StoredOption
from lastmile.study.results.views import ARMS

_TOUR = ["part", "vehicle", "base", "parcels", "load", "km", "hours", "depart", "line"]


def check_arms(top: Tables, plan: Plan, summary: Mapping[str, Any]) -> Iterator[str]:
    """The tables against each other, the plan beside them and the summary."""
    parcels = top["deliveries"].assign(parcels=1, load=top["deliveries"]["size"])
    rounds = top["rounds"]
    handled = parcels[parcels["by"] != "van"]
    by_van = parcels[parcels["by"] == "van"]
    for name, key, own in (("warehouses", "warehouse", parcels), ("depots", "depot", handled)):
        amounts = own.groupby(key)[["parcels", "load"] if key == "depot" else ["parcels"]].sum()
        amounts = amounts.reindex(amounts.index.union(top[name].index), fill_value=0)
        yield from unlike(f"{name}.geojson", key, top[name], amounts, "deliveries.csv", 1e-6)
    carried = plan.parcels[plan.parcels["delivered"]].set_index("parcel_id")
    told = carried[["size"]].assign(at_depot=in_seconds(carried["arrive"]))
    yield from unlike("deliveries.csv", "parcel", handled, told, "parcels.csv")
    if rounds["delivered"][rounds["kept"]].tolist() != [len(handled)]:
        yield f"rounds.csv: one round should be kept, which delivers {len(handled):,} parcels"
    demand = {
        "parcels": len(parcels),
        **{f"by_{way}": int((parcels["by"] == way).sum()) for way in ("transit", "courier", "van")},
        "van_reasons": by_van["reason"].value_counts().to_dict(),
    }
    true = {"kind": "study", "demand": demand, "depots": len(top["depots"])}
    yield from misstated("", summary, true | {"comparison": _compared(top, summary.get("comparison"))})


def check_provenance(summary: Mapping[str, Any], scenario: StoredScenario) -> Iterator[str]:
    """The inputs are listed, and the factors that a report shows are those that were charged."""
    if not all(isinstance(each[key], str) for each in summary["inputs"] for key in ("path", "sha256")):
        yield "summary.json: inputs should list each file's path and sha256"
    rows = summary.get("assumptions")
    if not rows or not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        yield "summary.json: assumptions should list the factors"
        return
    for row in rows:
        value = scenario.value(key := str(row.get("key")))
        yield from misstated(
            f"the assumption {key}", row.get("value"), "no limit" if value is None else value
        )


def check_arms_are_options(top: Tables, transit: StoredOption, vans: StoredOption) -> Iterator[str]:
    """The tours of "vans" are numbered on from those of "transit"."""
    own = transit.deliveries
    source = "options/transit and options/vans"
    parcels = own[["warehouse", "lat", "lon", "size", "ready", "due", "depot", "reason", "at_depot"]]
    parcels = parcels.assign(by=np.where(own["trunk"] == "transit", "transit", "van"))
    tours = []
    for option, first in ((transit, 0), (vans, len(transit.tours))):
        parcels[f"{option.name}_tour"] = (option.deliveries["tour"] + first).fillna(0)
        for column in ("minutes", "late"):
            parcels[f"{option.name}_{column}"] = option.deliveries[column]
        to_doors = option.tours.loc[option.tours["part"] != "first leg", _TOUR]
        tours.append(to_doors.set_axis(to_doors.index + first).assign(arm=option.name))
    yield from unlike("deliveries.csv", "parcel", top["deliveries"], parcels, source, 1e-9)
    yield from unlike("tours.geojson", "tour", top["tours"], pd.concat(tours), source)
    depots = transit.depots[["lat", "lon", "parcels", "load", "capacity"]]
    yield from unlike("depots.geojson", "depot", top["depots"], depots, source, 1e-9)
    charges = pd.concat({each.name: each.charges for each in (transit, vans)})[list(top["comparison"])]
    charges = charges[charges.index.isin(top["comparison"].index) | (charges["quantity"] > 0)]
    yield from unlike("comparison.csv", "part", top["comparison"], charges, source)


def _compared(top: Tables, stated: Any) -> dict[str, dict[str, float]]:
    parcels = top["deliveries"]
    charged = top["comparison"].reset_index()
    arms = {}
    for arm in ARMS:
        said = stated.get(arm) if isinstance(stated, dict) else None
        arms[arm] = {
            **charged.loc[charged["arm"] == arm, TOTALS].sum().to_dict(),
            **quantiles(parcels[f"{arm}_minutes"], said if isinstance(said, dict) else {}),
            "late": int(parcels[f"{arm}_late"].sum()),
        }
    saved = {name: arms["vans"][name] - value for name, value in arms["transit"].items()}
    return {arm: figures | {"parcels": len(parcels)} for arm, figures in arms.items()} | {"saved": saved}
