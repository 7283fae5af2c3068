"""The tables of an option, built from what was planned."""

from dataclasses import replace
from functools import partial
from typing import Any

import geopandas
import numpy as np
import pandas as pd

from lastmile.routing.containers import unpack
from lastmile.routing.model.clock import local_times
from lastmile.routing.plan import Plan
from lastmile.study.model.options import OPTIONS
from lastmile.study.operations.day_plan import OptionOutcome
from lastmile.study.operations.reasons import reasons
from lastmile.study.operations.statement import TOTALS, as_table, tour_charges
from lastmile.study.results.layers import points
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.scenario.schema import Scenario
from lastmile.study.search.workers import Workers

_CONTAINERS = [
    "container",
    "warehouse",
    "depot",
    "parcels",
    "size",
    "feeder_tour",
    "boardings",
    "km",
    "leaves",
    "arrive",
]


def option_plans(outcomes: dict[str, OptionOutcome], streets: Any, workers: Workers) -> dict[str, OptionPlan]:
    """The plan of each outcome, by name, and that of electric vans. `streets` go under the journeys."""
    plans, distinct = {}, list(dict.fromkeys(outcomes.values()))
    tabulated = dict(zip(distinct, workers.map(partial(_tabulated, streets=streets), distinct), strict=True))
    for name, outcome in outcomes.items():
        plan = tabulated[outcome]
        why = (
            reasons(outcome, OPTIONS[name])[outcome.design.problem.jobs.of_parcel]
            if OPTIONS[name].transit
            else ""
        )
        plans[name] = replace(plan, name=name, deliveries=plan.deliveries.assign(reason=why))
        if name == "vans":
            plans["electric_vans"] = _electric(plans[name], outcome.design.problem.scenario)
    return plans


def _electric(vans: OptionPlan, scenario: Scenario) -> OptionPlan:
    rows = vans.charges.set_index("part").to_dict("index") | {
        "vans": tour_charges(vans.tours, scenario.electric_vans)
    }
    charges = as_table(rows)
    return replace(
        vans, name="electric_vans", charges=charges, figures=vans.figures | _totals(charges, scenario)
    )


def _totals(charges: pd.DataFrame, scenario: Scenario) -> dict[str, float]:
    totals = charges[TOTALS].sum()
    objective = totals["cost"] + scenario.objective.price(totals["van_km"], totals["co2_kg"])
    return {name: round(float(value), 3) for name, value in {"objective": objective, **totals}.items()}


def _tabulated(outcome: OptionOutcome, streets: Any) -> OptionPlan:
    design, deliveries, depots = outcome.design, _deliveries(outcome), _depots(outcome)
    count = design.problem.jobs.count
    figures = _totals(outcome.charges, design.problem.scenario) | {
        "by_transit": outcome.riders,
        "depots": len(depots),
        "late": int(deliveries["late"].sum()),
        "unserved": outcome.unserved,
        "by_truck": int(count[design.trucked].sum()),
        "collected": int(count[design.is_collected].sum()),
        "vehicles": int(outcome.charges["vehicles"].sum()),
        "median_minutes": round(float(deliveries["minutes"].median()), 1),
        "p90_minutes": round(float(deliveries["minutes"].quantile(0.9)), 1),
    }
    calls = outcome.schedule.calls
    calls = calls.assign(
        km=calls["km"].round(4),
        load=calls["load"].astype(float).round(9),
        done=_times(outcome, calls["done"]),
    )
    tables = deliveries, _tours(outcome), calls, depots, _containers(outcome), outcome.charges
    return OptionPlan("", *tables, _plan(outcome, streets), figures)


def _times(outcome: OptionOutcome, seconds: Any) -> pd.DatetimeIndex:
    return local_times(outcome.design.problem.city.timetable, np.round(np.asarray(seconds, float)))


def _numbers(values: Any) -> Any:
    """Numbers from 1, with a blank for 0."""
    return pd.array(np.where(np.asarray(values) > 0, values, None), "Int64")


def _deliveries(outcome: OptionOutcome) -> pd.DataFrame:
    design, city = outcome.design, outcome.design.problem.city
    parcels, job = city.parcels, design.problem.jobs.of_parcel
    times, site = outcome.schedule.jobs.iloc[job], np.maximum(design.site[job], -1)
    vehicle = np.append("locker", outcome.schedule.tours["vehicle"].to_numpy(object))
    return parcels[["parcel_id", "warehouse", "lat", "lon", "size"]].assign(
        warehouse=city.warehouses["warehouse"].to_numpy()[parcels["warehouse"]],
        **{name: _times(outcome, parcels[name]) for name in ("ready", "due")},
        **parcels.filter(["district", "address", "collects"]),
        trunk=np.select([design.rides[job], site >= 0], ["transit", "truck"], "none"),
        depot=np.append(city.sites["depot"].to_numpy(object), "")[site],
        container=_container_ids(outcome)[np.where(design.rides, outcome.container, -1)[job]],
        feeder_tour=_numbers(times["feeder_tour"]),
        last_leg=vehicle[times["tour"]],
        tour=_numbers(times["tour"]),
        call=_numbers(times["call"]),
        **{name: _times(outcome, times[name]) for name in ("dispatch", "at_depot", "arrive")},
        minutes=((times["arrive"].to_numpy() - parcels["ready"]) / 60).round(2),
        late=times["is_late"].to_numpy(),
        overlong=outcome.is_overlong[job],
        closed=outcome.is_closed[job],
        locker_m=np.where(
            design.is_collected, design.problem.metres(np.arange(len(design.site)), design.fleet)[0], np.nan
        )[job].round(1),
    )


def _container_ids(outcome: OptionOutcome) -> np.ndarray:
    """With "" at the end."""
    return np.array(
        [*([] if outcome.shipment is None else outcome.shipment.containers["container"]), ""], object
    )


def _tours(outcome: OptionOutcome) -> geopandas.GeoDataFrame:
    problem, tours, city = outcome.design.problem, outcome.schedule.tours, outcome.design.problem.city
    stops, rows = (
        outcome.schedule.calls[["lat", "lon"]].to_numpy(float),
        outcome.schedule.calls.groupby("tour").indices,
    )
    bases, lines = problem.distances.points[tours["base"]], np.empty(len(tours), object)
    for mode, own in tours.groupby("vehicle").indices.items():
        lines[own] = city.ways[mode].lines(
            [np.vstack([bases[i], stops[rows[tours.index[i]]], bases[i]]) for i in own]
        )
    names = np.r_[city.warehouses["warehouse"].to_numpy(object), city.sites["depot"].to_numpy(object)]
    table = tours.assign(base=names[tours["base"]], depart=_times(outcome, tours["start"]))
    table = table.drop(columns="start").rename(columns={"is_overlong": "overlong"}).reset_index()
    return geopandas.GeoDataFrame(table, geometry=lines, crs="EPSG:4326")


def _depots(outcome: OptionOutcome) -> geopandas.GeoDataFrame:
    design, problem = outcome.design, outcome.design.problem
    passes, sites, count = design.site >= 0, design.open_sites, problem.jobs.count
    amounts = {
        "parcels": count,
        "load": problem.jobs.size,
        "by_transit": count * design.rides,
        "by_truck": count * design.trucked,
        "collected": count * design.is_collected,
    }
    table = problem.city.sites.iloc[sites].join(
        pd.DataFrame(amounts)[passes].groupby(design.site[passes]).sum()
    )
    table = table.assign(load=table["load"].round(9), capacity=table["capacity"].replace(np.inf, np.nan))
    table = table.rename(columns={"is_existing": "existing", "is_locker": "locker_only"})
    return points(table, ["depot", "name", *amounts, "capacity", "cost_per_day", "existing", "locker_only"])


def _containers(outcome: OptionOutcome) -> pd.DataFrame:
    if outcome.shipment is None:
        return pd.DataFrame(columns=_CONTAINERS)
    boxes, city = outcome.shipment.containers.query("is_carried"), outcome.design.problem.city
    return (
        boxes.assign(
            warehouse=city.warehouses["warehouse"].to_numpy()[boxes["warehouse"]],
            depot=city.sites["depot"].to_numpy()[boxes["site"]],
            feeder_tour=_numbers(boxes["trip"] + 1),
            **{name: _times(outcome, boxes[name]) for name in ("leaves", "arrive")},
        )[_CONTAINERS]
        .round({"km": 4, "size": 9})
        .reset_index(drop=True)
    )


def _plan(outcome: OptionOutcome, streets: Any) -> Plan | None:
    if outcome.shipment is None:
        return None
    problem, boxes = outcome.design.problem, outcome.shipment.containers
    ids = _container_ids(outcome)[outcome.container[problem.jobs.of_parcel]]
    contents = problem.city.parcels[["parcel_id", "source_id", "size"]].assign(container_id=ids)
    contents = contents[contents["container_id"].isin(boxes["container"])]
    return unpack(outcome.shipment.routed.plan(streets), contents)


def compared_depots(transit: OptionPlan, outcome: OptionOutcome) -> geopandas.GeoDataFrame:
    """With `no_room`: the parcels meant for each that found the vehicles full."""
    depots = transit.depots.assign(
        no_room=_no_room(outcome).reindex(outcome.design.open_sites, fill_value=0).to_numpy()
    )
    return depots[["depot", "name", "parcels", "load", "capacity", "no_room", "geometry"]]


def _no_room(outcome: OptionOutcome) -> pd.Series:
    """By site, where there are any."""
    if outcome.shipment is None:
        return pd.Series(dtype=int)
    return outcome.shipment.containers.query("not is_carried").groupby("site")["parcels"].sum()


def rounds_table(rounds: list[OptionOutcome], kept: OptionOutcome) -> pd.DataFrame:
    """A row for each design of the option "transit" whose containers were routed."""
    rows = []
    for number, outcome in enumerate(rounds if kept in rounds else [*rounds, kept], 1):
        design, count, no_room = outcome.design, outcome.design.problem.jobs.count, _no_room(outcome)
        riders = np.flatnonzero(design.rides)
        metres = design.problem.metres(riders, design.fleet[riders])[0] @ count[riders]
        rows.append(
            {
                "round": number,
                "assigned": int(count[outcome.container >= 0].sum()),
                "delivered": outcome.riders,
                "no_room": int(no_room.sum()),
                "starved_depots": len(no_room),
                "last_leg_km": round(metres / outcome.riders / 1000, 3) if outcome.riders else np.nan,
                "kept": outcome is kept,
            }
        )
    return pd.DataFrame(rows)
