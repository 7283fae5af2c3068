"""Solves and checks a Town by brute force, sharing no code with the product."""

import math
from collections import Counter, defaultdict
from itertools import pairwise, product

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, milp

from tests.routing.towns import START, mode_of


def metres(a, b):
    (lat1, lon1), (lat2, lon2) = np.radians([a, b])
    h = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6_371_008.8 * math.asin(math.sqrt(h))


def walk_min(a, b):
    return math.ceil(1.3 * metres(a, b) / 1.25) / 60


def door_legs(town, place):
    """stop -> minutes between it and `place`."""
    if not isinstance(place, tuple):
        return {place: 0}
    near = {stop: at for stop, at in town.places.items() if 1.3 * metres(at, place) <= 800}
    allowed = town.places if town.any_stop else town.storage or town.places
    return {stop: walk_min(at, place) for stop, at in near.items() if stop in allowed}


def change(town, from_stop, to_stop):
    """(least minutes, minutes of walking), or None where parcels may not change."""
    ends = town.places[from_stop], town.places[to_stop]
    if {from_stop, to_stop} <= set(town.storage or town.places) and metres(*ends) <= town.walk_radius_m:
        return max(town.transfer_time, walk_min(*ends)), walk_min(*ends)
    return None


def ways_to_end(town, number):
    """end id -> (place, cost, minutes) for a parcel. Its own destination has the id ""."""
    parcel = town.parcels[number]
    ways = {"": (parcel["destination"], 0, 0)} if "destination" in parcel else {}
    places = {end["end_id"]: end["place"] for end in town.ends or () if "place" in end}
    for end in sorted(town.ends or (), key=lambda end: "parcel" in end):
        if end.get("parcel", number) == number:
            ways[end["end_id"]] = places.get(end["end_id"]), end.get("cost", 0), end.get("minutes", 0)
    return ways


def journeys(town, number, with_leaving=True):
    """{(rides, end id): (cost, minutes, resources used)}, where rides are (run, first call, last call)."""
    parcel, costs = town.parcels[number], town.costs or {"value_of_time": 60}
    ready, size, origin = parcel.get("ready", 0), parcel.get("size", 1), parcel["origin"]
    latest = min(parcel.get("deadline", math.inf), ready + town.horizon)
    per_minute = costs.get("value_of_time", 0) / 60 * parcel.get("priority", 1)
    as_time = per_minute * (town.undelivered_penalty or town.horizon)
    leaving = parcel.get("undelivered_cost", costs.get("undelivered", as_time))
    found = {((), ""): (leaving, math.inf, [])} if with_leaving else {}
    ways = ways_to_end(town, number)

    def leg_cost(side, door, other):
        if not isinstance(door, tuple):
            return 0
        km = 1.3 * metres(door, town.places.get(other, other)) / 1000
        fixed, per_size, per_km = (costs.get(f"{side}_leg{rate}", 0) for rate in ("", "_per_size", "_per_km"))
        return fixed + size * (per_size + per_km * km)

    def ride_cost(run, first, last):
        rate = costs.get("per_km", 0)
        return costs.get("boarding", 0) + size * (last - first) * (
            rate[mode_of(run)] if isinstance(rate, dict) else rate
        )

    def finish(rides, end, at_place, charges, uses):
        _, end_cost, after = ways[end]
        minutes = at_place + after - ready
        counted = minutes + town.transfer_penalty * max(len(rides) - 1, 0)
        journey = (per_minute * counted + charges + end_cost, minutes, uses + [("end", end, 0)] * bool(end))
        if ready + minutes <= latest + 1e-9:
            found[rides, end] = min(journey, found.get((rides, end), journey))

    for end, (place, _, _) in ways.items():
        points = [town.places.get(spot, spot) for spot in (origin, place)]
        if place is None or (place == origin and not town.must_ride):
            finish((), end, ready, 0, [])
        elif not town.must_ride and tuple in (type(origin), type(place)) and 1.3 * metres(*points) <= 800:
            charges = (
                leg_cost("first", origin, place) if type(origin) is tuple else leg_cost("last", place, origin)
            )
            finish((), end, ready + walk_min(*points), charges, [])
    last_legs = {end: door_legs(town, place) for end, (place, _, _) in ways.items()}

    def extend(rides, used, boardable):
        for run, calls in town.runs.items():
            for first, (stop, leaves) in enumerate(calls):
                earliest, lies_from = boardable(stop) or (math.inf, None)
                if leaves + 1e-9 < earliest or mode_of(run) not in parcel.get("modes", "bus|tram"):
                    continue
                if not rides and isinstance(origin, tuple):
                    lies_from = leaves - town.lead_time
                lying = (
                    []
                    if lies_from is None
                    else [("stop", stop, t) for t in departures(town, stop) if lies_from < t <= leaves]
                )
                for last in range(first + 1, len(calls)):
                    at, now = calls[last]
                    longer = (*rides, (run, first, last))
                    uses = used + lying + [("ride", run, n) for n in range(first, last)]
                    uses += [("call", run, first), ("call", run, last)] if town.most_handled else []
                    first_stop = town.runs[longer[0][0]][longer[0][1]][0]
                    paid = leg_cost("first", origin, first_stop) + sum(ride_cost(*ride) for ride in longer)
                    for end in (end for end in ways if at in last_legs[end]):
                        finish(
                            longer,
                            end,
                            now + last_legs[end][at],
                            paid + leg_cost("last", ways[end][0], at),
                            uses,
                        )
                    if len(longer) <= parcel.get("max_transfers", math.inf):
                        extend(
                            longer,
                            uses,
                            lambda to, at=at, now=now: (
                                (way := change(town, at, to)) and (now + way[0], now + way[1])
                            ),
                        )

    starts, lead = door_legs(town, origin), town.lead_time * isinstance(origin, tuple)
    extend((), [], lambda stop: stop in starts and (ready + starts[stop] + lead, None))
    return found


def departures(town, stop):
    return {minute for calls in town.runs.values() for at, minute in calls[:-1] if at == stop}


def limit(town, resource):
    kind, name, number = resource
    if kind == "stop":
        capacity = (town.storage or {}).get(name)
    elif kind == "call":
        capacity = town.most_handled.get((name, number))
    elif kind == "end":
        capacity = next(end.get("capacity") for end in town.ends if end["end_id"] == name)
    else:
        leaves, arrives = town.runs[name][number][1], town.runs[name][number + 1][1]
        banned = town.ban and leaves < town.ban[1] and arrives > town.ban[0]
        capacity = 0 if banned else town.mode_capacity.get(mode_of(name), town.capacity)
    return math.inf if capacity is None else capacity


def amount(parcel, resource):
    return 1 if resource[0] == "call" else parcel.get("size", 1)


def classes(parcel):
    return parcel.get("goods", "").split("|")


def goods_rows(town, columns):
    """Rows that may not pass 0 or 1, over the columns and then a choice for each class on each segment."""
    pairs = [
        (column, (name, resource))
        for column, (_, parcel, _, _, uses) in enumerate(columns)
        for name in classes(parcel)
        if town.apart
        for resource in uses
        if resource[0] == "ride"
    ]
    choice = {key: len(columns) + n for n, key in enumerate(sorted({key for _, key in pairs}))}
    only_if_chosen = np.zeros((len(choice) + 1, len(columns) + len(choice)))
    for column, key in pairs:
        only_if_chosen[choice[key] - len(columns), [column, choice[key]]] = 1, -1000
    one_of_a_group = [np.zeros(len(columns) + len(choice))]
    for group, segment in product(town.apart or (), sorted({segment for _, segment in choice})):
        one_of_a_group.append(np.zeros(len(columns) + len(choice)))
        one_of_a_group[-1][[choice[name, segment] for name in group if (name, segment) in choice]] = 1
    return only_if_chosen, np.array(one_of_a_group)


def optimum(town):
    columns = [
        (n, parcel, *journey)
        for n, parcel in enumerate(town.parcels)
        for journey in journeys(town, n).values()
    ]
    resources = sorted({resource for *_, uses in columns for resource in uses})
    only_if_chosen, one_of_a_group = goods_rows(town, columns)
    width = only_if_chosen.shape[1]
    member, usage = np.zeros((len(town.parcels), width)), np.zeros((len(resources) + 1, width))
    for column, (n, parcel, _, _, uses) in enumerate(columns):
        member[n, column] = 1
        for resource in uses:
            usage[resources.index(resource), column] += amount(parcel, resource)
    counts = [parcel.get("count", 1) for parcel in town.parcels]
    limits = [*(limit(town, resource) for resource in resources), 0]
    scale = np.median([cost for _, _, cost, _, _ in columns]) / 100 or 1
    solved = milp(
        [cost / scale for _, _, cost, _, _ in columns] + [0] * (width - len(columns)),
        constraints=[
            LinearConstraint(member, counts, counts),
            LinearConstraint(usage, ub=limits),
            LinearConstraint(only_if_chosen, ub=0),
            LinearConstraint(one_of_a_group, ub=1),
        ],
        integrality=np.ones(width),
        options={"mip_rel_gap": 0},
    )
    assert solved.success
    return solved.fun * scale


def checked_cost(town, plan):
    """The cost of the plan's legs. Fails if a journey is not allowed or a limit is broken."""
    load, total = Counter(), 0
    aboard = defaultdict(set)
    assert len(plan.parcels) == sum(parcel.get("count", 1) for parcel in town.parcels)
    ends = plan.parcels.get("end_id", [""] * len(plan.parcels))
    for name, end in zip(plan.parcels["parcel_id"], ends, strict=True):
        parcel = town.parcels[number := int(name[1:].partition("#")[0])]
        legs = plan.legs[plan.legs["parcel_id"] == name]
        assert all(a.arrive <= b.depart for a, b in pairwise(legs.itertuples()))
        rides = tuple(
            (
                leg.trip_id,
                *(
                    town.runs[leg.trip_id].index((stop, minute(time)))
                    for stop, time in ((leg.from_stop, leg.depart), (leg.to_stop, leg.arrive))
                ),
            )
            for leg in legs[legs["trip_id"] != ""].itertuples()
        )
        cost, _, uses = journeys(town, number)[rides, end]
        total += cost
        for resource in uses:
            load[resource] += amount(parcel, resource)
            aboard[resource].update(classes(parcel) if resource[0] == "ride" else ())
    assert all(filled <= limit(town, resource) + 1e-9 for resource, filled in load.items())
    assert all(len(held & {*group}) < 2 for held in aboard.values() for group in town.apart or ())
    return total


def minute(time):
    return (time - pd.Timestamp("2024-05-13", tz="UTC")).total_seconds() / 60 - START
