"""The containers of an option, against its parcels, its first legs and the journeys of its plan."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lastmile.routing.plan import Plan
from lastmile.study.checking.files import in_seconds
from lastmile.study.checking.findings import CLOCK_S, Finding, apart_m, differs, exceeds, unlike, worded
from lastmile.study.checking.option import StoredOption

# A stop this near to a warehouse needs no first leg.
_AT_THE_DOOR_M = 25


def rides_of(plan: Plan) -> pd.DataFrame:
    """The legs aboard a vehicle, each with its parcel's `container`."""
    rides = plan.legs[plan.legs["vehicle_id"] != ""]
    return rides.assign(container=rides["parcel_id"].map(_containers_of(plan)))


def check_containers(option: StoredOption) -> Iterator[str]:
    boxes = option.containers
    file = option.path("containers.csv")
    riders = option.deliveries[option.deliveries["trunk"] == "transit"]
    packed = riders.groupby("container")["size"].agg(parcels="size", size="sum")
    yield from unlike(file, "container", boxes, packed, "deliveries.csv", 1e-6)
    box = boxes.reindex(riders["container"]).set_axis(riders.index)
    shared = box[["warehouse", "depot", "feeder_tour"]].assign(at_depot=box["arrive"])
    yield from unlike(option.path("deliveries.csv"), "parcel", riders, shared, "containers.csv")
    # A parcel that is larger than a container rides alone, and with a size of 0 all ride loose.
    size = option.scenario.number("transit.container_size") or np.inf
    is_overfull = exceeds(boxes["size"], size) & (boxes["parcels"] > 1)
    yield from worded(file, "container", boxes.index, [(is_overfull, "it is over transit.container_size")])
    if option.plan is not None:
        yield from _journeys(option, option.plan, riders, box)


def _containers_of(plan: Plan) -> pd.Series:
    return plan.parcels.reindex(columns=["parcel_id", "container_id"]).set_index("parcel_id")["container_id"]


def _journeys(option: StoredOption, plan: Plan, riders: pd.DataFrame, box: pd.DataFrame) -> Iterator[str]:
    carried = plan.parcels[plan.parcels["delivered"]].set_index("parcel_id")
    told = carried[["size"]].assign(container=_containers_of(plan), at_depot=in_seconds(carried["arrive"]))
    faults = list(unlike(option.path("deliveries.csv"), "parcel", riders, told, "parcels.csv"))
    yield from faults
    stated = plan.summary["parameters"]["vehicle_capacity"]
    if stated != (room := option.scenario.value("routing.vehicle_capacity")):
        yield f"{option.path('summary.json')}: vehicle_capacity is {stated}, but the scenario's is {room}"
    if faults or riders.empty:
        return
    rides = rides_of(plan).groupby("parcel_id")
    carried = carried.loc[riders.index]
    first, last = (each.reindex(riders.index) for each in (rides.first(), rides.last()))
    leaves = in_seconds(first["depart"])
    km = rides["distance_km"].sum().reindex(riders.index)
    rides_alike = rides["vehicle_id"].agg("|".join).reindex(riders.index) + last["to_stop"]
    is_other = differs(box["leaves"], leaves) | differs(box["km"], km, 0.01)
    is_other |= differs(box["boardings"], carried["transfers"] + 1)
    is_split = rides_alike.groupby(riders["container"]).transform("nunique") > 1
    findings = [
        (is_other, "its container's leaves, km or boardings are not those of legs.csv"),
        (is_split, "the parcels of its container take different rides in legs.csv"),
    ]
    yield from worded(option.path("containers.csv"), "parcel", riders.index, findings)
    findings = [*_ends(option, riders, carried), *_first_legs(option, plan, riders, first, leaves)]
    yield from worded(option.path("deliveries.csv"), "parcel", riders.index, findings)


def _ends(option: StoredOption, riders: pd.DataFrame, carried: pd.DataFrame) -> Iterator[Finding]:
    for end, places, name in (
        ("origin", option.warehouses, "warehouse"),
        ("destination", option.depots, "depot"),
    ):
        given = carried[[f"{end}_lat", f"{end}_lon"]].set_axis(["lat", "lon"], axis=1)
        yield (
            ~(apart_m(given, places.reindex(riders[name])) < 1),
            f"its {end} in parcels.csv is not its {name}",
        )
    most = option.scenario.value("routing.max_transfers")
    if not isinstance(most, int):
        # With no number, parcels may change freely if the scenario says "any" or lists stops for it.
        most = np.inf if most or option.scenario.value("routing.stops") else 0
    yield carried["transfers"] > most, "it changes vehicle more often than the scenario allows"


def _first_legs(
    option: StoredOption, plan: Plan, riders: pd.DataFrame, first: pd.DataFrame, leaves: pd.Series
) -> Iterator[Finding]:
    scenario = option.scenario
    has_trip = riders["feeder_tour"].notna()
    warehouse = option.warehouses.reindex(riders["warehouse"]).set_axis(riders.index)
    stop = plan.timetable.stops.set_index("stop_id").reindex(first["from_stop"])
    to_stop = plan.legs[plan.legs["from_stop"] == ""].set_index("parcel_id")["distance_km"]
    km = to_stop.reindex(riders.index)
    is_far = km.notna() & (apart_m(warehouse, stop) > _AT_THE_DOOR_M + 0.5)
    yield is_far & ~has_trip, "no first leg takes it to its stop"
    yield riders["dispatch"] > leaves, "its run leaves before it does"

    calls = option.calls.groupby("tour").first().reindex(riders["feeder_tour"]).set_axis(riders.index)
    is_there = (calls["place"] == first["from_stop"]) & (apart_m(calls, stop) < 1)
    yield has_trip & ~is_there, "its first leg in calls.csv does not lead to the stop where it boards"
    yield has_trip & differs(calls["km"], km), "its first leg's km in calls.csv are not those of legs.csv"
    yield 1000 * km > scenario.number("first_leg.radius_m") + 1, "its stop lies beyond first_leg.radius_m"
    at_stop = calls["done"] - calls["waiting_s"]
    is_late = at_stop + scenario.seconds("first_leg.lead_time") > leaves + CLOCK_S
    yield has_trip & is_late, "its first leg reaches the stop too late for its run"
    yield calls["done"] < leaves - CLOCK_S, "its first leg turns back before its run has come"
