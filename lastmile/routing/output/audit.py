"""Checks a plan's tables against its problem. Shares no logic with the solver."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from lastmile.routing.model.arrays import pair_rows, range_sums
from lastmile.routing.model.clock import local_times, to_timetable_seconds
from lastmile.routing.model.problem import Problem
from lastmile.routing.output.journey_costs import journey_costs
from lastmile.routing.output.load_tables import chosen_ends, locate, segment_loads, stored_loads

REASONS = ("no connection", "too late", "no room", "too large", "too costly")
_SLACK = 1e-6
_SHOWN_OF_A_KIND = 5
_Finding = tuple[Any, str]
"""A mask over rows, and what is wrong with those rows."""


def audit(
    problem: Problem,
    legs: pd.DataFrame,
    parcels: pd.DataFrame,
    loads: pd.DataFrame,
    ends: pd.DataFrame,
    summary: Mapping[str, Any],
) -> list[str]:
    """Every way in which the plan breaks a rule or misstates its figures; empty if there is none."""
    end, given = chosen_ends(problem, parcels), problem.parcel_table()
    problem = problem.ending_at(end)
    located = locate(problem, legs)

    def leg_label(row: int) -> str:
        return f"legs.csv, row {row + 2}, parcel {legs['parcel_id'].iloc[row]}"

    known = located[located["parcel"] >= 0]
    faults = _worded([(located["parcel"] < 0, "the inputs have no such parcel")], located["row"], leg_label)
    for check in (_sequence, _rides, _changes, _first_and_last):
        faults += _worded(check(problem, known), known["row"], leg_label)
    faults += _overloads(problem, known, loads) + _ends(problem, end, ends)
    rides = known[known["board"] >= 0]
    faults += _mixed_goods(problem, rides) + _handlings(problem, rides)
    return faults + _outcomes(problem, known, given, parcels, summary)


def _worded(findings: "Iterator[_Finding] | list[_Finding]", rows: Any, label: Any) -> list[str]:
    faults = []
    for mask, message in findings:
        guilty = np.asarray(rows)[np.asarray(mask)]
        faults += [f"{label(row)}: {message}" for row in guilty[:_SHOWN_OF_A_KIND]]
        if len(guilty) > _SHOWN_OF_A_KIND:
            faults.append(f"and {len(guilty) - _SHOWN_OF_A_KIND:,} more: {message}")
    return faults


def _sequence(problem: Problem, legs: pd.DataFrame) -> Iterator[_Finding]:
    follows, before = legs["parcel"].duplicated(), legs.shift()
    yield legs["leg"] != legs.groupby("parcel").cumcount() + 1, "its legs are not numbered 1, 2, 3, ..."
    yield ~(legs["depart"] <= legs["arrive"]), "the leg ends before it starts"
    yield follows & (legs["depart"] < before["arrive"]), "the leg starts before the previous one has ended"
    elsewhere = (legs["from_stop"] != before["to_stop"]) | (legs["from_stop"] < 0)
    stays_aboard = legs["is_ride"] & ~legs["changed"] & before["is_ride"].eq(True)
    yield follows & elsewhere & ~stays_aboard, "the leg starts at another stop than the previous one reached"
    yield follows & ~legs["is_ride"] & before["is_ride"].eq(False), "two legs in a row use no vehicle"
    parcel = problem.parcels.iloc[legs["parcel"]].set_index(legs.index)
    yield legs["depart"] < parcel["ready"], "the leg starts before the parcel is ready"
    yield legs["arrive"] > parcel["deadline"], "it arrives after its deadline"
    yield legs["arrive"] > parcel["ready"] + problem.rules.horizon_s, "it travels for longer than the horizon"
    changes = legs["changed"].groupby(legs["parcel"]).cumsum()
    yield (
        legs["changed"] & (changes > parcel["max_transfers"]),
        "it changes vehicle more often than max_transfers",
    )


def _rides(problem: Problem, legs: pd.DataFrame) -> Iterator[_Finding]:
    calls, vehicle = (
        problem.timetable.calls,
        problem.timetable.vehicles.iloc[legs["vehicle"]].set_index(legs.index),
    )
    real = legs["board"] >= 0
    yield legs["is_ride"] & ~real, "the timetable has no such ride"
    misnamed = (legs["mode"] != vehicle["mode"]) | (legs["trip_id"] != vehicle["trip_id"])
    yield real & misnamed, "its mode or trip_id is not that of its vehicle"
    km = calls["distance_km"].to_numpy()
    yield (
        real & (abs(km[legs["alight"]] - km[legs["board"]] - legs["distance_km"]) > 1e-3),
        "its distance is wrong",
    )
    aboard = (
        legs["parcel"].duplicated()
        & legs["is_ride"]
        & legs["is_ride"].shift(fill_value=False)
        & ~legs["changed"]
    )
    yield (
        real & ~aboard & ~calls["pickup"].to_numpy()[legs["board"]],
        "the vehicle loads nothing at that stop",
    )
    leaves = real & ~aboard.shift(-1, fill_value=False)
    yield leaves & ~calls["drop_off"].to_numpy()[legs["alight"]], "the vehicle unloads nothing at that stop"
    barred = problem.allowed_modes[legs["parcel"]] & problem.call_modes[legs["board"]] == 0
    yield real & barred, "the parcel may not take this mode"


def _changes(problem: Problem, legs: pd.DataFrame) -> Iterator[_Finding]:
    before = legs[legs["is_ride"]].shift().reindex(legs.index)
    from_stop, to_stop = before["to_stop"].fillna(-1).to_numpy(int), legs["from_stop"].to_numpy()
    link = problem.links.reindex(problem.link_rows(from_stop, to_stop)).set_index(legs.index)
    yield (
        legs["changed"] & link["seconds"].isna(),
        "changing vehicle is not allowed at or between these stops",
    )
    hurried = legs["depart"] - before["arrive"] < link["seconds"]
    yield legs["changed"] & hurried, "the change takes less than the transfer time"
    real = legs["changed"] & (legs["board"] >= 0) & (before["alight"] >= 0) & link["seconds"].notna()
    needed_s = problem.change_seconds(before["alight"].fillna(-1).to_numpy(int), legs["board"].to_numpy())
    yield (
        real & ~hurried & (legs["depart"] - before["arrive"] < needed_s),
        "the feed's rule for these routes or trips forbids the change, or asks for more time",
    )
    walked_s = (legs["arrive"] - legs["depart"]).shift()
    yield (
        legs["changed"] & (from_stop != to_stop) & (walked_s < link["walk_s"]),
        "the walk before it is too quick",
    )


def _first_and_last(problem: Problem, legs: pd.DataFrame) -> Iterator[_Finding]:
    parcel = problem.parcels.iloc[legs["parcel"]].set_index(legs.index)
    first, last = ~legs["parcel"].duplicated(), ~legs["parcel"].duplicated(keep="last")
    direct, seconds = first & last & ~legs["is_ride"], legs["arrive"] - legs["depart"]
    yield direct & (seconds < parcel["direct_s"]), "it cannot reach its destination so fast with no vehicle"
    for end, is_end, table, near, far in (
        ("origin", first & ~direct, problem.first_legs, "from_stop", "to_stop"),
        ("destination", last & ~direct, problem.last_legs, "to_stop", "from_stop"),
    ):
        is_door = problem.is_door[parcel[end]]
        rows = pair_rows(table["place"], table["stop"], parcel[end], np.where(is_door, legs[far], legs[near]))
        yield is_end & ((rows < 0) | (is_door == legs["is_ride"])), f"the journey does not touch its {end}"
        needed_s = np.append(table["seconds"], 0)[rows]
        yield is_end & is_door & (seconds < needed_s), f"the leg at its {end} is too quick"
    early_s = legs["depart"].shift(-1) - legs["arrive"]
    yield (
        first & ~last & ~legs["is_ride"] & (early_s < problem.lead_time_s),
        "it misses the lead time at its first stop",
    )


def _ends(problem: Problem, end: np.ndarray, stated: pd.DataFrame) -> list[str]:
    ends, ending = problem.ends, end >= 0
    load = np.bincount(end[ending], problem.parcels["size"][ending], len(ends))
    said = stated.drop_duplicates("end_id").set_index("end_id").reindex(ends["end_id"])
    true = np.c_[np.bincount(end[ending], minlength=len(ends)), load, ends["capacity"]]
    agrees = np.isclose(said[["parcels", "load", "capacity"]].to_numpy(float), true, rtol=0, atol=_SLACK)
    findings = [
        (load > ends["capacity"] + _SLACK, "over capacity"),
        (~np.all(agrees, axis=1), "ends.csv says otherwise"),
    ]

    def label(row: int) -> str:
        return f"end {ends['end_id'][row]} (load {load[row]:g}, capacity {ends['capacity'][row]:g})"

    return _worded(findings, ends.index, label)


def _overloads(problem: Problem, legs: pd.DataFrame, stated: pd.DataFrame) -> list[str]:
    timetable, load = problem.timetable, segment_loads(problem, legs)
    stop_ids, calls = timetable.stops["stop_id"].to_numpy(), timetable.calls

    def segment(call: int) -> str:
        where = _call_name(problem, "from", call)
        return f"{where} (load {load[call]:g}, capacity {problem.capacity[call]:g})"

    vehicle = pd.Index(timetable.vehicles["vehicle_id"]).get_indexer(stated["vehicle_id"])
    call = np.clip(
        np.searchsorted(calls["vehicle"], vehicle) + stated["segment"].to_numpy(), 0, len(load) - 1
    )
    misstated = ~(abs(np.bincount(call, stated["load"], len(load)) - load) <= _SLACK)
    misstated[call] |= stated["capacity"].to_numpy() != problem.capacity[call]
    findings = [(load > problem.capacity + _SLACK, "over capacity"), (misstated, "loads.csv says otherwise")]
    held = stored_loads(problem, legs)
    limit = problem.handling["storage"].to_numpy()[held["store"]]

    def slot(row: int) -> str:
        time = local_times(timetable, held["time"].to_numpy())[row]
        where = f"stop {stop_ids[held['store'][row]]} at {time:%H:%M}"
        return f"{where} (load {held['load'][row]:g}, storage {limit[row]:g})"

    crowded = [(held["load"] > limit + _SLACK, "over its storage")]
    return _worded(findings, np.arange(len(load)), segment) + _worded(crowded, held.index, slot)


def _mixed_goods(problem: Problem, rides: pd.DataFrame) -> list[str]:
    if not problem.apart or rides.empty:
        return []
    classes = problem.parcels["goods"].iloc[rides["parcel"]].str.split("|")
    aboard = {}
    for name in {name for group in problem.apart for name in group}:
        own = rides[[name in held for held in classes]]
        ends = own["board"].to_numpy(), own["alight"].to_numpy()
        aboard[name] = range_sums(*ends, np.ones(len(own)), len(problem.capacity)) > 0.5
    findings = [
        (aboard[one] & aboard[other], f"{one} and {other} are aboard together, but must stay apart")
        for group in problem.apart
        for one, other in combinations(group, 2)
    ]
    return _worded(findings, np.arange(len(problem.capacity)), partial(_call_name, problem, "from"))


def _handlings(problem: Problem, rides: pd.DataFrame) -> list[str]:
    if problem.most_handled is None:
        return []
    stays_aboard = rides["parcel"].duplicated() & ~rides["changed"]
    # A container is handled once, however many parcels it holds.
    units = problem.parcels.get("container_id", problem.parcels["parcel_id"]).to_numpy()
    rides = rides.assign(unit=units[rides["parcel"]])
    handled = np.zeros(len(problem.capacity))
    for end, passes in (("board", stays_aboard), ("alight", stays_aboard.shift(-1, fill_value=False))):
        handled += np.bincount(rides[~passes].drop_duplicates(["unit", end])[end], minlength=len(handled))
    findings = [(handled > problem.most_handled, "more is put on and off than the call allows")]
    return _worded(findings, np.arange(len(handled)), partial(_call_name, problem, "at"))


def _call_name(problem: Problem, preposition: str, call: int) -> str:
    timetable = problem.timetable
    vehicle = timetable.vehicles["vehicle_id"].iloc[timetable.calls["vehicle"].iloc[call]]
    stop = timetable.stops["stop_id"].iloc[timetable.calls["stop"].iloc[call]]
    return f"vehicle {vehicle} {preposition} stop {stop}"


def _outcomes(
    problem: Problem,
    legs: pd.DataFrame,
    given: pd.DataFrame,
    stated: pd.DataFrame,
    summary: Mapping[str, Any],
) -> list[str]:
    parcels = problem.parcels
    if stated["parcel_id"].tolist() != parcels["parcel_id"].tolist():
        listed, wanted = Counter(stated["parcel_id"]), Counter(parcels["parcel_id"])
        if odd := (listed - wanted) + (wanted - listed):
            return [
                f"parcels.csv does not list each parcel once: see {', '.join(list(odd)[:_SHOWN_OF_A_KIND])}"
            ]
        stated = stated.set_index("parcel_id").loc[parcels["parcel_id"]].reset_index()
    arrive = np.where(parcels["direct_s"] == 0, parcels["ready"], np.nan)
    arrive[legs["parcel"]] = legs["arrive"]
    arrive += problem.column("end_s", 0)
    delivered, changes = ~np.isnan(arrive), np.bincount(legs["parcel"], legs["changed"], len(parcels))
    minutes = (arrive - parcels["ready"]) / 60
    parts = journey_costs(problem, legs[legs["board"] >= 0], minutes.to_numpy())
    cost, names_end = parts.sum(axis=1), stated.get("end_id", pd.Series("", stated.index)) != ""
    said = np.c_[
        to_timetable_seconds(problem.timetable, stated["arrive"]), stated[["minutes", "transfers", "cost"]]
    ]
    agrees = np.isclose(said, np.c_[arrive, minutes, changes, cost], rtol=1e-12, atol=_SLACK, equal_nan=True)
    repeated = stated.reindex(columns=list(given))
    differs = repeated.ne(given) & (repeated.notna() | given.notna())
    findings = [
        (differs.any(axis=1), "it differs from the inputs"),
        (
            names_end & ~(delivered & stated.get("end_id", names_end).isin(problem.ends["end_id"])),
            "it does not reach its end, or that end is not open to it",
        ),
        ((arrive > problem.latest) & (problem.column("end_s", 0) > 0), "its end makes it late"),
        (stated["delivered"].to_numpy() != delivered, "its legs and its column `delivered` disagree"),
        (~delivered & ~stated["reason"].isin(REASONS).to_numpy(), "it has neither legs nor a reason"),
        (~np.all(agrees, axis=1), "its arrival, minutes, transfers or cost do not follow from its legs"),
    ]
    faults = _worded(findings, parcels.index, lambda row: f"parcels.csv, parcel {parcels['parcel_id'][row]}")
    true = {"objective": cost.sum(), "parcels": len(parcels), "delivered": delivered.sum()}
    true["gap"] = relative_gap(summary["objective"], summary["lower_bound"])
    for name, value in true.items():
        if not math.isclose(summary[name], value, rel_tol=1e-9, abs_tol=_SLACK):
            faults.append(f"summary.json: {name} is {summary[name]:.10g}, but should be {value:.10g}")
    for name, value in summary.get("cost_parts", {}).items():
        if not math.isclose(value, true_part := np.sum(parts.get(name, 0)), rel_tol=1e-9, abs_tol=_SLACK):
            faults.append(f"summary.json: the cost of {name} is {value:.10g}, but should be {true_part:.10g}")
    if summary["lower_bound"] > cost.sum() * (1 + 1e-9) + _SLACK:
        faults.append(
            f"summary.json: lower_bound {summary['lower_bound']:.10g} is above the cost of this plan"
        )
    return faults


def relative_gap(objective: float, lower_bound: float) -> float:
    """The most by which a plan can exceed the optimum, as a share of it."""
    return max(objective - lower_bound, 0.0) / lower_bound if lower_bound > 0 else float(objective > 0)
