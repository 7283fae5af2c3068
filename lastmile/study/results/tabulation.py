"""A day's plans as the tables that users read."""

from dataclasses import replace
from functools import partial
from typing import Any

import geopandas
import numpy as np
import pandas as pd

from lastmile.routing.containers import unpack
from lastmile.routing.model.clock import local_times
from lastmile.routing.plan import Plan
from lastmile.study.model.options import Option
from lastmile.study.model.vehicles import SECTION_OF_PART
from lastmile.study.operations.day_plan import NO_CONTAINER, DayPlan
from lastmile.study.operations.reasons import reasons, unserved_reasons
from lastmile.study.results.layers import points
from lastmile.study.results.option_plan import OptionPlan
from lastmile.study.search.workers import Workers

_SECONDS = dict.fromkeys(
    ("driving_s", "break_s", "waiting_s", "service_s", "loading_s", "return_s", "return_break_s"), 3
)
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


def option_plans(plans: dict[Option, DayPlan], streets: Any, workers: Workers) -> dict[str, OptionPlan]:
    """The tables of each option, by its name. `streets` go under the journeys on transit."""
    # Options often share their work, and its lines are dear to draw.
    distinct = {plan.schedule: plan for plan in plans.values()}
    tables = dict(zip(distinct, workers.map(partial(_work, streets=streets), distinct.values()), strict=True))
    return {option.name: _as_option(tables[plan.schedule], plan, option) for option, plan in plans.items()}


def compared_depots(transit: OptionPlan, plan: DayPlan) -> geopandas.GeoDataFrame:
    """The depots of that plan, each with `no_room`: the parcels meant for it that found the vehicles full."""
    no_room = _no_room(plan).reindex(plan.solution.open_sites, fill_value=0).to_numpy()
    columns = ["depot", "name", "parcels", "load", "capacity", "no_room", "geometry"]
    return transit.depots.assign(no_room=no_room)[columns]


def rounds_table(rounds: list[DayPlan], kept: DayPlan) -> pd.DataFrame:
    """A row for each solution of the option "transit" whose containers were routed."""
    rows = []
    for number, plan in enumerate(rounds if kept in rounds else [*rounds, kept], 1):
        count = plan.problem.jobs.count
        no_room = _no_room(plan)
        riders = np.flatnonzero(plan.solution.by_transit)
        metres = plan.problem.away_m(riders, plan.solution.fleet[riders]) @ count[riders]
        rows.append(
            {
                "round": number,
                "assigned": int(count[plan.container != NO_CONTAINER].sum()),
                "delivered": plan.by_transit,
                "no_room": int(no_room.sum()),
                "starved_depots": len(no_room),
                "last_leg_km": round(metres / plan.by_transit / 1000, 3) if plan.by_transit else np.nan,
                "kept": plan is kept,
            }
        )
    return pd.DataFrame(rows)


def _no_room(plan: DayPlan) -> pd.Series:
    """The parcels that were left behind, by the site that they were meant for."""
    if plan.shipment is None:
        return pd.Series(dtype=int)
    return plan.shipment.containers.query("not is_carried").groupby("site")["parcels"].sum()


def _work(plan: DayPlan, streets: Any) -> OptionPlan:
    """The tables that depend neither on the option nor on its prices."""
    return OptionPlan(
        name="",
        deliveries=_deliveries(plan),
        tours=_tours(plan),
        calls=_calls(plan),
        depots=_depots(plan),
        containers=_containers(plan),
        charges=pd.DataFrame(),
        plan=_journeys(plan, streets),
        figures={},
    )


def _as_option(work: OptionPlan, plan: DayPlan, option: Option) -> OptionPlan:
    of_parcel = plan.problem.jobs.of_parcel
    deliveries = work.deliveries.assign(
        reason=reasons(plan, option)[of_parcel] if option.chains.transit else "",
        cost=(plan.statement.job_costs / plan.problem.jobs.count)[of_parcel].round(6),
    )
    return replace(
        work,
        name=option.name,
        deliveries=deliveries,
        charges=plan.statement.parts,
        figures=_figures(plan, deliveries),
    )


def _figures(plan: DayPlan, deliveries: pd.DataFrame) -> dict[str, Any]:
    solution = plan.solution
    count = plan.problem.jobs.count
    totals = {"objective": plan.objective, **plan.totals}
    return {name: round(float(value), 3) for name, value in totals.items()} | {
        "by_transit": plan.by_transit,
        "depots": len(solution.open_sites),
        "late": int(deliveries["late"].sum()),
        "unserved": plan.unserved,
        "by_truck": int(count[solution.by_truck].sum()),
        "collected": int(count[solution.is_collected].sum()),
        "vehicles": int(plan.statement.parts["vehicles"].sum()),
        "median_minutes": round(float(deliveries["minutes"].median()), 1),
        "p90_minutes": round(float(deliveries["minutes"].quantile(0.9)), 1),
    }


def _times(plan: DayPlan, seconds: Any) -> pd.DatetimeIndex:
    return local_times(plan.problem.day.timetable, np.round(np.asarray(seconds, float)))


def _numbers(values: Any) -> Any:
    """Numbers from 1, with a blank for 0."""
    return pd.array(np.where(np.asarray(values) > 0, values, None), "Int64")


def _deliveries(plan: DayPlan) -> pd.DataFrame:
    solution = plan.solution
    problem = plan.problem
    parcels = problem.day.parcels
    job = problem.jobs.of_parcel
    scheduled = plan.schedule.jobs.iloc[job]
    site = solution.site[job]
    vehicle_of_tour = np.append("locker", plan.schedule.tours["vehicle"].to_numpy(object))
    from_base_m = problem.away_m(problem.jobs.rows, solution.fleet)
    return parcels[["parcel_id", "warehouse", "lat", "lon", "size"]].assign(
        warehouse=problem.network.warehouses["warehouse"].to_numpy()[parcels["warehouse"]],
        ready=_times(plan, parcels["ready"]),
        due=_times(plan, parcels["due"]),
        **parcels.filter(["district", "address", "street", "collects"]),
        trunk=np.select([solution.by_transit[job], site >= 0], ["transit", "truck"], "none"),
        depot=np.append(problem.network.sites["depot"].to_numpy(object), "")[site],
        container=_container_ids(plan)[np.where(solution.by_transit, plan.container, NO_CONTAINER)[job]],
        feeder_tour=_numbers(scheduled["feeder_tour"]),
        last_leg=vehicle_of_tour[scheduled["tour"]],
        tour=_numbers(scheduled["tour"]),
        call=_numbers(scheduled["call"]),
        dispatch=_times(plan, scheduled["dispatch"]),
        at_depot=_times(plan, scheduled["at_depot"]),
        arrive=_times(plan, scheduled["arrive"]),
        minutes=((scheduled["arrive"].to_numpy() - parcels["ready"]) / 60).round(2),
        **{name: plan.failures[name].to_numpy()[job] for name in ("late", "overlong", "closed")},
        locker_m=np.where(solution.is_collected, from_base_m, np.nan)[job].round(1),
        earliest=_times(plan, parcels["opens"].replace(-np.inf, np.nan)),
        service_s=parcels["service_s"],
        goods=parcels["goods"],
        pickup=parcels["is_pickup"],
        bulky=parcels["is_bulky"],
        barred=plan.failures["barred"].to_numpy()[job],
        unserved_reason=unserved_reasons(plan)[job],
    )


def _container_ids(plan: DayPlan) -> np.ndarray:
    """Each container's id, and then "" for `NO_CONTAINER`."""
    ids = [] if plan.shipment is None else plan.shipment.containers["container"]
    return np.array([*ids, ""], object)


def _calls(plan: DayPlan) -> pd.DataFrame:
    calls = plan.schedule.calls.round({"km": 4, "load": 9, "aboard": 9, **_SECONDS})
    return calls.assign(done=_times(plan, calls["done"]))


def _tours(plan: DayPlan) -> geopandas.GeoDataFrame:
    network = plan.problem.network
    tours = plan.schedule.tours
    stops = plan.schedule.calls[["lat", "lon"]].to_numpy(float)
    calls_of = plan.schedule.calls.groupby("tour").indices
    bases = network.bases[tours["base"]]
    lines = np.empty(len(tours), object)
    for part, own in tours.groupby("part").indices.items():
        places = [np.vstack([bases[row], stops[calls_of[tours.index[row]]], bases[row]]) for row in own]
        lines[own] = network.travel[SECTION_OF_PART[part]].lines(places)
    names = np.r_[network.warehouses["warehouse"].to_numpy(object), network.sites["depot"].to_numpy(object)]
    table = tours.assign(base=names[tours["base"]], depart=_times(plan, tours["start"]))
    table = table.drop(columns=["start", "fleet", "idle_s"]).round(_SECONDS).reset_index()
    return geopandas.GeoDataFrame(table, geometry=lines, crs="EPSG:4326")


def _depots(plan: DayPlan) -> geopandas.GeoDataFrame:
    solution = plan.solution
    jobs = plan.problem.jobs
    passes = solution.site >= 0
    amounts = {
        "parcels": jobs.count,
        "load": jobs.size,
        "by_transit": jobs.count * solution.by_transit,
        "by_truck": jobs.count * solution.by_truck,
        "collected": jobs.count * solution.is_collected,
    }
    sums = pd.DataFrame(amounts)[passes].groupby(solution.site[passes]).sum()
    table = plan.problem.network.sites.iloc[solution.open_sites].join(sums)
    table = table.assign(load=table["load"].round(9), capacity=table["capacity"].replace(np.inf, np.nan))
    table = table.rename(columns={"is_existing": "existing", "is_locker": "locker_only"})
    return points(table, ["depot", "name", *amounts, "capacity", "cost_per_day", "existing", "locker_only"])


def _containers(plan: DayPlan) -> pd.DataFrame:
    if plan.shipment is None:
        return pd.DataFrame(columns=_CONTAINERS)
    network = plan.problem.network
    boxes = plan.shipment.containers.query("is_carried")
    boxes = boxes.assign(
        warehouse=network.warehouses["warehouse"].to_numpy()[boxes["warehouse"]],
        depot=network.sites["depot"].to_numpy()[boxes["site"]],
        feeder_tour=_numbers(
            plan.schedule.jobs["feeder_tour"].groupby(plan.container).max().loc[boxes.index]
        ),
        leaves=_times(plan, boxes["leaves"]),
        arrive=_times(plan, boxes["arrive"]),
    )
    return boxes[_CONTAINERS].round({"km": 4, "size": 9}).reset_index(drop=True)


def _journeys(plan: DayPlan, streets: Any) -> Plan | None:
    """The routing of the containers, as one of the parcels in them."""
    if plan.shipment is None:
        return None
    ids = _container_ids(plan)[plan.container[plan.problem.jobs.of_parcel]]
    contents = plan.problem.day.parcels[["parcel_id", "source_id", "size", "goods"]].assign(container_id=ids)
    return unpack(plan.shipment.routed.plan(streets), contents[contents["container_id"] != ""])
