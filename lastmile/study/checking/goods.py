"""What may carry each parcel, and which classes of goods may not travel together."""

from collections.abc import Iterator

import pandas as pd

from lastmile.study.checking.containers import rides_of
from lastmile.study.checking.findings import Finding, worded
from lastmile.study.checking.option import StoredOption

_NOT_FOR_BULKY = ("bike", "walk", "locker")


def check_goods(option: StoredOption) -> Iterator[str]:
    findings = [*_carriers(option), *_kept_apart(option)]
    return worded(option.path("deliveries.csv"), "parcel", option.deliveries.index, findings)


def _carriers(option: StoredOption) -> Iterator[Finding]:
    """A parcel that no chain of the option may carry goes by van all the same, and is marked as barred."""
    parcels = option.deliveries
    feeder = parcels["feeder_tour"].map(option.tours["vehicle"])
    is_too_small = parcels["last_leg"].isin(_NOT_FOR_BULKY) | feeder.isin(_NOT_FOR_BULKY)
    yield parcels["bulky"] & is_too_small, "it is too bulky for its vehicle or its locker"
    is_barred = pd.Series(False, parcels.index)
    for goods, allowed in (option.scenario.get("goods.vehicles") or {}).items():
        is_allowed = parcels["last_leg"].isin([*allowed, "locker"])
        is_allowed &= parcels["trunk"].isin([*allowed, "none"])
        is_allowed &= feeder.isin(allowed) | feeder.isna()
        is_barred |= (parcels["goods"] == goods) & ~is_allowed
    yield is_barred != parcels["barred"], "goods.vehicles and its column barred disagree"


def _kept_apart(option: StoredOption) -> Iterator[Finding]:
    parcels = option.deliveries
    for group in option.scenario.get("goods.apart") or []:
        own = parcels[parcels["goods"].isin(group)]
        places = {
            "tour": own["tour"],
            "feeder_tour": own["feeder_tour"],
            "container": own["container"][own["container"] != ""],
        }
        if option.plan is not None:
            vehicles = rides_of(option.plan).set_index("parcel_id")["vehicle_id"]
            places["transit vehicle"] = vehicles[vehicles.index.isin(own.index)]
        for noun, place in places.items():
            aboard = pd.DataFrame({"place": place, "goods": own["goods"].reindex(place.index)})
            is_mixed = aboard.groupby("place")["goods"].transform("nunique") > 1
            message = f"it shares its {noun} with goods that goods.apart keeps from it"
            yield parcels.index.isin(aboard.index[is_mixed]), message
