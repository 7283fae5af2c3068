"""Each parcel of an option: its chain, its tours, and the order of its times."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lastmile.study.checking.files import StoredOption
from lastmile.study.checking.findings import CLOCK_S, Finding, apart_m, differs, worded
from lastmile.study.operations.reasons import REASONS

CHAINS = {
    "vans": {"vans"},
    "electric_vans": {"vans"},
    "bikes": {"vans", "couriers"},
    "hubs": {"vans", "truck"},
    "best_without_transit": {"vans", "couriers", "truck"},
    "transit": {"vans", "transit"},
    "best": {"vans", "couriers", "truck", "transit"},
}
"""What each option allows: the part of a tour straight from the warehouse, or else the trunk."""

SAME_IN_ALL = ["warehouse", "lat", "lon", "size", "ready", "due", "collects"]


def check_deliveries(option: StoredOption) -> Iterator[str]:
    parcels = option.deliveries
    tour, feeder = (
        option.tours.reindex(parcels[name]).set_axis(parcels.index) for name in ("tour", "feeder_tour")
    )
    call = option.calls.reindex(pd.MultiIndex.from_frame(parcels[["tour", "call"]].fillna(0).astype(int)))
    findings = [
        *_chains(option, tour, feeder, call.set_axis(parcels.index)),
        *_times(option, tour, feeder, call.set_axis(parcels.index)),
        *_reasons(option),
    ]
    return worded(option.path("deliveries.csv"), "parcel", parcels.index, findings)


def _chains(
    option: StoredOption, tour: pd.DataFrame, feeder: pd.DataFrame, call: pd.DataFrame
) -> Iterator[Finding]:
    parcels = option.deliveries
    trunk = parcels["trunk"]
    is_collected = parcels["last_leg"] == "locker"
    is_direct = trunk == "none"
    chain = trunk.where(~is_direct, tour["part"])
    yield ~(parcels["size"] > 0), "its size is not above 0"
    yield ~parcels["warehouse"].isin(option.warehouses.index), "warehouses.geojson lacks its warehouse"
    yield ~chain.isin(CHAINS[option.name]), "this option does not allow its chain"
    yield is_direct & (parcels["depot"] != ""), "it has a depot, but no trunk"
    yield ~is_direct & ~parcels["depot"].isin(option.depots.index), "depots.geojson lacks its depot"
    yield (trunk == "transit") != (parcels["container"] != ""), "its trunk and its container disagree"

    has_feeder = parcels["feeder_tour"].notna()
    is_fed = feeder["part"] == trunk.map({"truck": "trucks", "transit": "first leg"})
    is_fed &= feeder["base"] == parcels["warehouse"]
    yield (has_feeder | (trunk == "truck")) & ~is_fed, "tours.geojson has no such feeder from its warehouse"

    yield is_collected & ~parcels["collects"], "it is left in a locker, but its recipient does not collect"
    yield is_collected & parcels["tour"].notna(), "it is both collected and brought"
    yield is_collected != parcels["locker_m"].notna(), "its last_leg and its locker_m disagree"
    is_based = tour["base"] == parcels["warehouse"].where(is_direct, parcels["depot"])
    is_based &= (is_direct | (tour["part"] == "last leg")) & (tour["vehicle"] == parcels["last_leg"])
    yield ~is_collected & ~is_based, "tours.geojson has no such tour from its base with its vehicle"
    is_there = (apart_m(parcels, call) < 0.01) | (parcels["closed"] & call["done"].notna())
    yield ~is_collected & ~is_there, "calls.csv has no such call at its door"


def _times(
    option: StoredOption, tour: pd.DataFrame, feeder: pd.DataFrame, call: pd.DataFrame
) -> Iterator[Finding]:
    parcels = option.deliveries
    scenario = option.scenario
    is_direct = parcels["trunk"] == "none"
    is_collected = parcels["last_leg"] == "locker"
    allowed_s = parcels["due"] - parcels["ready"]
    yield (
        allowed_s > scenario.seconds("demand.horizon") + CLOCK_S,
        "it is due later than demand.horizon allows",
    )
    yield parcels["dispatch"] < parcels["ready"] - CLOCK_S, "it is loaded before it is ready"
    loaded = tour["depart"].where(is_direct, feeder["depart"])
    yield abs(parcels["dispatch"] - loaded) > CLOCK_S, "its dispatch is not the start of its first tour"

    yield is_direct != parcels["at_depot"].isna(), "its trunk and its at_depot disagree"
    yield parcels["at_depot"] < parcels["dispatch"], "it is at its depot before it has left"
    unloaded = option.calls.reset_index()[["tour", "place", "done"]].set_axis(
        ["feeder_tour", "depot", "at_depot"], axis=1
    )
    is_unloaded = pd.MultiIndex.from_frame(parcels[list(unloaded)]).isin(
        pd.MultiIndex.from_frame(unloaded.astype({"feeder_tour": float}))
    )
    yield (parcels["trunk"] == "truck") & ~is_unloaded, "calls.csv has no call of its truck at its depot then"
    taken_in = parcels["at_depot"] + scenario.seconds("depots.handling_time")
    yield tour["depart"] < taken_in - CLOCK_S, "its tour starts before the depot has taken it in"

    handed_over = taken_in.where(is_collected, call["done"])
    yield (
        differs(parcels["arrive"], handed_over, CLOCK_S),
        "its arrival is not that of its call or its locker",
    )
    minutes = (parcels["arrive"] - parcels["ready"]) / 60
    yield differs(parcels["minutes"], minutes, CLOCK_S / 60), "its minutes do not follow from its times"
    # A second's grace is given before rounding, so one second over may be either.
    over_s = parcels["arrive"] - parcels["due"]
    yield np.where(parcels["late"], over_s < 1, over_s > 1), "its times and its column late disagree"
    yield parcels["overlong"] != tour["overlong"].eq(True), "its tour and its column overlong disagree"


def _reasons(option: StoredOption) -> Iterator[Finding]:
    parcels = option.deliveries
    reason = parcels["reason"]
    needs_one = (parcels["trunk"] != "transit") & ("transit" in CHAINS[option.name])
    yield needs_one & ~reason.isin(REASONS), "it does not ride, and has no known reason"
    yield ~needs_one & (reason != ""), "it has a reason for not riding, where none applies"
    may_open = (~option.depots["existing"]).sum() < option.scenario.limit("depots.count")
    yield (reason == "depot limit") & may_open, "its reason is depots.count, which is not reached"
