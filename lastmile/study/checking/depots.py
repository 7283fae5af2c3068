"""The depots and lockers of an option: their loads, their number and their reach."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lastmile.study.checking.findings import Finding, apart_m, differs, exceeds, unlike, worded
from lastmile.study.checking.option import StoredOption
from lastmile.study.checking.tours import DETOUR_FACTOR, is_wrong_length

TRAITS = ["lat", "lon", "capacity", "cost_per_day", "existing", "locker_only"]


def check_depots(option: StoredOption) -> Iterator[str]:
    depots = option.depots
    file = option.path("depots.geojson")
    parcels = option.deliveries[option.deliveries["trunk"] != "none"]
    is_collected = parcels["last_leg"] == "locker"
    amounts = {
        "parcels": 1,
        "load": parcels["size"],
        "by_transit": parcels["trunk"] == "transit",
        "by_truck": parcels["trunk"] == "truck",
        "collected": is_collected,
        "in_lockers": parcels["size"] * is_collected,
    }
    true = pd.DataFrame(amounts).groupby(parcels["depot"]).sum()
    in_lockers = true.pop("in_lockers").reindex(depots.index, fill_value=0)
    yield from unlike(file, "depot", depots, true, "deliveries.csv", 1e-6)
    yield from worded(file, "depot", depots.index, _limits(option, in_lockers))
    if (new := (~depots["existing"]).sum()) > (most := option.scenario.limit("depots.count")):
        yield f"{file}: {new} new depots open, but depots.count is {most:g}"
    yield from worded(option.path("deliveries.csv"), "parcel", parcels.index, _radii(option, parcels))


def _limits(option: StoredOption, in_lockers: pd.Series) -> Iterator[Finding]:
    depots = option.depots
    scenario = option.scenario
    is_locker = depots["locker_only"]
    is_existing = depots["existing"]
    yield exceeds(depots["load"], depots["capacity"]), "its load is over its capacity"
    yield ~is_locker & exceeds(in_lockers, scenario.limit("lockers.capacity")), "it is over lockers.capacity"
    yield is_locker & (depots["collected"] < depots["parcels"]), "it is only a locker, but has couriers"
    is_listed = np.where(
        is_locker, *(bool(scenario.value(f"{key}.existing")) for key in ("lockers", "depots"))
    )
    yield (is_existing | is_locker) & ~is_listed, "the scenario lists no existing site of its kind"
    yield depots["cost_per_day"] < 0, "its cost_per_day is below 0"
    # A listed site may have terms of its own, which the folder records nowhere else.
    if not scenario.value("depots.candidates"):
        is_other = differs(depots["capacity"].fillna(np.inf), scenario.limit("depots.capacity"))
        is_other |= differs(depots["cost_per_day"], scenario.number("depots.cost_per_day"))
        yield ~is_existing & is_other, "its capacity or cost_per_day is not the scenario's"


def _radii(option: StoredOption, parcels: pd.DataFrame) -> Iterator[Finding]:
    scenario = option.scenario
    is_collected = parcels["last_leg"] == "locker"
    straight_m = apart_m(parcels, option.depots.reindex(parcels["depot"]))
    least_m = straight_m * (1 if scenario.has_roads else DETOUR_FACTOR)
    yield ~is_collected & (least_m > scenario.number("depots.radius_m") + 1), "it lies beyond depots.radius_m"
    yield parcels["locker_m"] > scenario.number("lockers.radius_m") + 1, "it lies beyond lockers.radius_m"
    is_wrong = is_wrong_length(parcels["locker_m"] / 1000, straight_m, scenario.has_roads, 1e-4)
    yield is_collected & is_wrong, "its locker_m does not fit the straight line to its locker"
