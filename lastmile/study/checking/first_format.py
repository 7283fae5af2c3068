"""What only a study of format 1 needs: it has two arms and no options, and does not list its calls."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lastmile.routing.plan import Plan
from lastmile.study.checking.charges import as_charges, carriage, detours, driving, fee
from lastmile.study.checking.containers import rides_of
from lastmile.study.checking.files import StoredScenario, Tables
from lastmile.study.checking.findings import CLOCK_S, ROUNDING, differs, exceeds, unlike, worded
from lastmile.study.checking.fleets import SECTIONS, fleets_of
from lastmile.study.results.views import ARMS


def check_first_format(
    top: Tables, plan: Plan, summary: Mapping[str, Any], scenario: StoredScenario
) -> Iterator[str]:
    yield from _tours(top, scenario)
    yield from _charges(top, plan, scenario)
    parcels = top["deliveries"]
    depots = top["depots"]
    is_overfull = exceeds(depots["load"], scenario.limit("depots.capacity"))
    yield from worded("depots.geojson", "depot", depots.index, [(is_overfull, "it is over depots.capacity")])
    opening = f"Transit carries {(parcels['by'] == 'transit').sum():,} of {len(parcels):,} parcels."
    if not str(summary.get("verdict")).startswith(opening):
        yield f"summary.json: the verdict should begin {opening!r}"


def _tours(top: Tables, scenario: StoredScenario) -> Iterator[str]:
    parcels = top["deliveries"]
    tours = top["tours"]
    carried = []
    for arm in ARMS:
        is_direct = (parcels["by"] == "van") | (arm == "vans")
        tour = tours.reindex(parcels[f"{arm}_tour"]).set_axis(parcels.index)
        is_based = (tour["arm"] == arm) & (
            tour["base"] == parcels["warehouse"].where(is_direct, parcels["depot"])
        )
        over_s = parcels["ready"] + 60 * parcels[f"{arm}_minutes"] - parcels["due"]
        there = parcels["ready"].where(is_direct, parcels["at_depot"])
        findings = [
            (~is_based, f"tours.geojson has no such {arm}_tour from its base"),
            (tour["depart"] < there - CLOCK_S, f"its {arm}_tour starts without it"),
            (np.where(parcels[f"{arm}_late"], over_s < -2, over_s > 2), f"its times and {arm}_late disagree"),
        ]
        yield from worded("deliveries.csv", "parcel", parcels.index, findings)
        carried.append(parcels.groupby(f"{arm}_tour")["size"].agg(parcels="size", load="sum"))
    loads = pd.concat(carried).groupby(level=0).sum()
    yield from unlike("tours.geojson", "tour", tours, loads, "deliveries.csv", 1e-6)
    fleets = fleets_of(scenario, tours["part"])
    # Each parcel was a stop of its own, and kilometres and hours were rounded further.
    seconds = (
        fleets["loading_time"] + tours["km"] * fleets["s_per_km"] + tours["parcels"] * fleets["stop_time"]
    )
    findings = [
        (exceeds(tours["load"], fleets["capacity"]), "its load is over its vehicle's capacity"),
        (
            differs(3600 * tours["hours"], seconds, 5 + tours["parcels"]),
            "its hours do not follow from its km",
        ),
    ]
    yield from worded("tours.geojson", "tour", tours.index, findings)


def _charges(top: Tables, plan: Plan, scenario: StoredScenario) -> Iterator[str]:
    """The trips of the first leg and the detours of cars are taken as stated, and only priced again."""
    stated = top["comparison"]
    tours = top["tours"]
    rides = rides_of(plan)
    trips, cars = (
        stated.reindex([("transit", part)]).assign(vehicle="") for part in ("first leg", "ride detours")
    )
    sizes = rides["parcel_id"].map(plan.parcels.set_index("parcel_id")["size"])
    handlings = (
        plan.parcels["transfers"].sum() + rides["parcel_id"].nunique() + plan.parcels["delivered"].sum()
    )
    rows = {
        ("transit", "first leg"): driving(scenario, trips, "first_leg")
        | {"quantity": trips["quantity"].sum()},
        ("transit", "transit"): carriage(scenario, (rides["distance_km"] * sizes).sum()),
        ("transit", "ride detours"): detours(scenario, cars["quantity"].sum(), cars["km"].sum()),
        ("transit", "handling"): fee(scenario, handlings, "transit.cost_per_handling"),
        ("transit", "depots"): fee(scenario, len(top["depots"]), "depots.cost_per_day"),
    }
    for arm, part in (("transit", "last leg"), ("transit", "vans"), ("vans", "vans")):
        own = tours[(tours["arm"] == arm) & (tours["part"] == part)]
        rows[arm, part] = driving(scenario, own, SECTIONS[part])
    true = as_charges(rows).drop(columns=["vehicles", "idle_hours", "wages"])
    slack = ROUNDING + 5e-5 * scenario.number("first_leg.cost_per_hour")
    return unlike("comparison.csv", "part", stated, true, "the other files and the scenario", slack)
