"""Each parcel of an option: its chain, its tours, and the order of its times."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lastmile.study.checking.findings import CLOCK_S, Finding, apart_m, differs, worded
from lastmile.study.checking.option import StoredOption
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
"""What each option allows: who makes a tour straight from the warehouse, or else the trunk."""

SAME_IN_ALL = [
    "warehouse",
    "lat",
    "lon",
    "size",
    "ready",
    "due",
    "collects",
    "earliest",
    "pickup",
    "bulky",
    "goods",
    "service_s",
]


def check_deliveries(option: StoredOption) -> Iterator[str]:
    parcels = option.deliveries
    tour = option.tours.reindex(parcels["tour"]).set_axis(parcels.index)
    feeder = option.tours.reindex(parcels["feeder_tour"]).set_axis(parcels.index)
    findings = [
        *_trunks(option, tour, feeder),
        *_last_legs(option, tour),
        *_times_to_the_depot(option, tour, feeder),
        *_times_at_the_door(option, tour),
        *_reasons(option),
    ]
    return worded(option.path("deliveries.csv"), "parcel", parcels.index, findings)


def _trunks(option: StoredOption, tour: pd.DataFrame, feeder: pd.DataFrame) -> Iterator[Finding]:
    """`tour` and `feeder` have a row for each parcel."""
    parcels = option.deliveries
    trunk = parcels["trunk"]
    is_direct = trunk == "none"
    is_by_courier = tour["part"].notna() & (tour["part"] != "vans")
    chain = trunk.where(~is_direct, tour["part"].mask(is_by_courier, "couriers"))
    yield ~(parcels["size"] > 0), "its size is not above 0"
    yield ~parcels["warehouse"].isin(option.warehouses.index), "warehouses.geojson lacks its warehouse"
    yield ~chain.isin(CHAINS[option.name]), "this option does not allow its chain"
    yield is_direct & (parcels["depot"] != ""), "it has a depot, but no trunk"
    yield ~is_direct & ~parcels["depot"].isin(option.depots.index), "depots.geojson lacks its depot"
    yield parcels["pickup"] & (trunk == "transit"), "it is a pickup, and those do not ride"
    yield (trunk == "transit") != (parcels["container"] != ""), "its trunk and its container disagree"
    needs_feeder = parcels["feeder_tour"].notna() | (trunk == "truck")
    is_fed = feeder["part"] == trunk.map({"truck": "trucks", "transit": "first leg"})
    is_fed &= feeder["base"] == parcels["warehouse"]
    yield needs_feeder & ~is_fed, "tours.geojson has no such feeder from its warehouse"


def _last_legs(option: StoredOption, tour: pd.DataFrame) -> Iterator[Finding]:
    parcels = option.deliveries
    call = option.door_calls
    is_direct = parcels["trunk"] == "none"
    in_locker = parcels["last_leg"] == "locker"
    yield in_locker & ~parcels["collects"], "it is left in a locker, but its recipient does not collect"
    yield in_locker & parcels["pickup"], "it is to be picked up at its door, but is left in a locker"
    yield in_locker & parcels["tour"].notna(), "it is both collected and brought"
    yield in_locker != parcels["locker_m"].notna(), "its last_leg and its locker_m disagree"
    is_based = tour["base"] == parcels["warehouse"].where(is_direct, parcels["depot"])
    is_based &= (is_direct | (tour["part"] == "last leg")) & (tour["vehicle"] == parcels["last_leg"])
    yield ~in_locker & ~is_based, "tours.geojson has no such tour from its base with its vehicle"
    is_there = (apart_m(parcels, call) < 0.01) | (parcels["closed"] & call["done"].notna())
    yield ~in_locker & ~is_there, "calls.csv has no such call at its door"
    yield parcels["overlong"] != tour["overlong"].eq(True), "its tour and its column overlong disagree"


def _times_to_the_depot(option: StoredOption, tour: pd.DataFrame, feeder: pd.DataFrame) -> Iterator[Finding]:
    """A pickup reaches its depot with its courier. Its truck takes it on the next day, so binds no time."""
    parcels = option.deliveries
    is_outbound = ~parcels["pickup"]
    is_fed = is_outbound & (parcels["trunk"] != "none")
    yield is_outbound & (parcels["dispatch"] < parcels["ready"] - CLOCK_S), "it is loaded before it is ready"
    loaded = feeder["depart"].where(is_fed, tour["depart"])
    yield abs(parcels["dispatch"] - loaded) > CLOCK_S, "its dispatch is not the start of its first tour"
    yield (parcels["trunk"] == "none") != parcels["at_depot"].isna(), "its trunk and its at_depot disagree"
    yield parcels["at_depot"] < parcels["dispatch"], "it is at its depot before it has left"
    back = tour["depart"] + 3600 * tour["hours"]
    yield ~is_outbound & (abs(parcels["at_depot"] - back) > CLOCK_S), "its at_depot is not its tour's return"
    trucked = parcels[is_fed & (parcels["trunk"] == "truck")]
    if len(trucked):
        unloaded = pd.MultiIndex.from_frame(option.calls[["tour", "place", "done"]].astype({"tour": float}))
        is_unloaded = pd.MultiIndex.from_frame(trucked[["feeder_tour", "depot", "at_depot"]]).isin(unloaded)
        is_wrong = parcels.index.isin(trucked.index[~is_unloaded])
        yield is_wrong, "calls.csv has no call of its truck at its depot then"


def _times_at_the_door(option: StoredOption, tour: pd.DataFrame) -> Iterator[Finding]:
    parcels = option.deliveries
    call = option.door_calls
    horizon_s = option.scenario.seconds("demand.horizon")
    yield (
        parcels["due"] - parcels["ready"] > horizon_s + CLOCK_S,
        "it is due later than demand.horizon allows",
    )
    taken_in = parcels["at_depot"] + option.scenario.seconds("depots.handling_time")
    is_hasty = ~parcels["pickup"] & (tour["depart"] < taken_in - CLOCK_S)
    yield is_hasty, "its tour starts before the depot has taken it in"
    handed_over = taken_in.where(parcels["last_leg"] == "locker", call["done"])
    yield (
        differs(parcels["arrive"], handed_over, CLOCK_S),
        "its arrival is not that of its call or its locker",
    )
    begins = call["done"] - call["service_s"]
    yield begins < parcels["earliest"] - CLOCK_S, "its stop begins before its door opens"
    yield parcels["pickup"] & (begins < parcels["ready"] - CLOCK_S), "it is picked up before it is ready"
    minutes = (parcels["arrive"] - parcels["ready"]) / 60
    yield differs(parcels["minutes"], minutes, CLOCK_S / 60), "its minutes do not follow from its times"
    # A second's grace is given before rounding, so one second over may be either.
    over_s = parcels["arrive"] - parcels["due"]
    yield np.where(parcels["late"], over_s < 1, over_s > 1), "its times and its column late disagree"


def _reasons(option: StoredOption) -> Iterator[Finding]:
    parcels = option.deliveries
    reason = parcels["reason"]
    needs_one = (parcels["trunk"] != "transit") & ("transit" in CHAINS[option.name])
    yield needs_one & ~reason.isin(REASONS), "it does not ride, and has no known reason"
    yield ~needs_one & (reason != ""), "it has a reason for not riding, where none applies"
    if "unserved_reason" in parcels:
        has_reason = parcels["unserved_reason"] != ""
        yield has_reason != option.is_unserved, "its marks and its column unserved_reason disagree"
    may_open = (~option.depots["existing"]).sum() < option.scenario.limit("depots.count")
    yield (reason == "depot limit") & may_open, "its reason is depots.count, which is not reached"
