"""`route_parcels`: from a timetable or graph and a table of parcels to an audited plan."""

import time
from dataclasses import replace

import networkx as nx

from gtfs_import import Timetable
from gtfs_import.rideshare.handling_points import StopsSource
from lastmile.annealing.monitor import Monitor, Progress
from lastmile.annealing.prices import ExponentialPenalty
from lastmile.delays.learning import DelaysSource, as_model
from lastmile.roads import read_roads
from lastmile.roads.reading import RoadsSource
from lastmile.routing.graph.read_back import supply_of_graph
from lastmile.routing.model.access_legs import Access
from lastmile.routing.model.capacities import RulesSource
from lastmile.routing.model.costs import ArcCosts
from lastmile.routing.model.goods import ApartSource, parse_apart
from lastmile.routing.model.rules import MAX_TRANSFER_ARCS, DoorLegs, Rules, at_least_zero
from lastmile.routing.model.supply import Supply, supply_of_timetable
from lastmile.routing.model.transfers import read_handling
from lastmile.routing.plan import Plan
from lastmile.routing.routed import route_on
from planner_io.arguments import checked
from planner_io.durations import Duration, to_seconds
from planner_io.errors import InputError
from planner_io.options import TableOptions
from planner_io.tables import TableSource


@checked
def route_parcels(
    network: Timetable | nx.DiGraph,
    parcels: TableSource,
    *,
    vehicle_capacity: float | None = None,
    capacity_rules: RulesSource | None = None,
    stops: StopsSource | None = None,
    transfer_time: Duration | None = None,
    transfer_penalty: Duration | None = None,
    walk_radius_m: float | None = None,
    horizon: Duration = "8h",
    undelivered_penalty: Duration | None = None,
    costs: ArcCosts | None = None,
    delays: DelaysSource | None = None,
    ends: TableSource | None = None,
    apart: ApartSource | None = None,
    door_legs: DoorLegs | None = None,
    last_legs: DoorLegs | None = None,
    must_ride: bool = False,
    roads: RoadsSource | None = None,
    gap_pct: float = 0.5,
    time_limit: Duration | None = None,
    seed: int = 0,
    penalty: ExponentialPenalty | None = None,
    options: TableOptions | None = None,
    max_transfer_arcs: int = MAX_TRANSFER_ARCS,
    progress: Progress | None = None,
) -> Plan:
    """Route parcels over a timetable, or over a graph from `time_expanded_graph`, within all capacities.

    Lengths of time are text such as "90s" or "2min", timedeltas, or numbers of minutes. Ctrl-C returns the
    best plan so far.

    Args:
        network: the timetable or the graph.
        parcels: a file or frame with `parcel_id`, `origin`, `destination` and `ready`.
        vehicle_capacity: in units of parcel size, for vehicles that no rule covers; None is no limit.
        capacity_rules: a table, or a list of dicts such as {"mode": "bus", "capacity": 12}.
        stops: ids, or a table, of the stops where parcels may change vehicle; by default all.
        transfer_time: the least time for a change; 2 minutes by default.
        transfer_penalty: what a change adds to the cost; 10 minutes by default.
        walk_radius_m: how far apart the two stops of a change may be; 200 by default.
        horizon: the longest that a parcel may take.
        undelivered_penalty: the cost of leaving a parcel; by default the horizon.
        costs: minimise money: a value of time, and charges. By default the objective is parcel-minutes.
        delays: minimise the expected cost when vehicles run late. Observed times as `learn_delays` takes
            them, its result, or typical delays by mode such as {"bus": "4min"}.
        ends: a table of other ways to end than at the destination, such as depots or a van: `end_id`,
            `stop_id` or coordinates, and any of `cost`, `capacity`, `minutes` and `parcel_id`.
        apart: classes of the parcels' column `goods` that are never aboard one vehicle together, such as
            ["food", "solvents"]; or a list of such groups.
        door_legs: how parcels travel between addresses and stops.
        last_legs: how they travel from a stop to an address, if that differs.
        must_ride: let no parcel go the whole way by such a leg.
        roads: what `read_roads` takes or returns. Legs to and from addresses then follow the streets.
        gap_pct: stop once the plan is proved to be within this many percent of the best.
        time_limit: stop searching after this long. A bare number counts seconds.
        penalty: anneal with the paper's exponential penalty before its large-θ limit.
        options: how to read the tables.
        seed: the same seed gives the same plan.
        max_transfer_arcs: refuse to build more changes than this.
        progress: called with a line of text at each step.

    Returns:
        The plan, audited against every rule, with a lower bound on the cost of any plan.

    Raises:
        InputError: an option or table cannot be used. Parcels that cannot be delivered are no error.

    Example:
        >>> import gtfs_import, lastmile
        >>> timetable = gtfs_import.read_gtfs("subway.zip")
        >>> plan = lastmile.route_parcels(timetable, "parcels.csv", vehicle_capacity=20)
        >>> plan.lower_bound <= plan.objective <= 1.005 * plan.lower_bound
        True
    """
    started = time.perf_counter()
    at_least_zero(gap_pct, "--gap")
    limit_s = None if time_limit is None else to_seconds(time_limit, "--time-limit", bare_unit_s=1)
    if seed < 0:
        raise InputError(f"--seed is {seed}; give a whole number of 0 or more")
    groups = parse_apart(apart)
    rules = Rules.parse(transfer_time, transfer_penalty, walk_radius_m, horizon, undelivered_penalty)
    if isinstance(network, nx.DiGraph):
        supply = supply_of_graph(network, vehicle_capacity, capacity_rules, options)
        supply = _under_rules(supply, rules, transfer_time, transfer_penalty, walk_radius_m, stops, options)
    else:
        supply = supply_of_timetable(
            network, rules, vehicle_capacity, capacity_rules, stops, options, max_transfer_arcs
        )
    if delays is not None:
        supply = supply.with_delays(as_model(delays, supply.timetable, options))
    first, last = door_legs or DoorLegs(), last_legs or door_legs or DoorLegs()
    networks = dict.fromkeys((first.network, last.network)) if roads is not None else {}
    by_network = {name: read_roads(roads, network=name) for name in networks}
    access = Access(first, last, by_network.get(first.network), by_network.get(last.network), must_ride)
    read_s = time.perf_counter() - started
    routed = route_on(
        supply,
        parcels,
        access=access,
        costs=costs,
        ends=ends,
        apart=groups,
        options=options,
        gap_pct=gap_pct,
        time_limit_s=limit_s,
        seed=seed,
        penalty=penalty,
        progress=progress,
        may_be_empty=False,
    )
    routed.timings["prepare_s"] += read_s
    with Monitor():  # so that a first Ctrl-C does not lose the plan
        return routed.plan(access.roads[0].streets() if access.roads else None)


def _under_rules(
    supply: Supply,
    rules: Rules,
    transfer_time: Duration | None,
    transfer_penalty: Duration | None,
    walk_radius_m: float | None,
    stops: StopsSource | None,
    options: TableOptions | None,
) -> Supply:
    """A graph's edges fix how parcels may change, so those options can only be repeated."""
    built = supply.rules
    for name, differs in (
        ("transfer_time", transfer_time is not None and rules.transfer_time_s != built.transfer_time_s),
        ("walk_radius_m", walk_radius_m is not None and rules.walk_radius_m != built.walk_radius_m),
        (
            "stops",
            stops is not None
            and not read_handling(stops, supply.timetable, options)[0].equals(supply.handling),
        ),
    ):
        if differs:
            raise InputError(
                f"{name} differs from what the graph was built with; give it to time_expanded_graph"
            )
    penalty_min = (built if transfer_penalty is None else rules).transfer_penalty_min
    rules = replace(
        rules,
        transfer_time_s=built.transfer_time_s,
        walk_radius_m=built.walk_radius_m,
        transfer_penalty_min=penalty_min,
    )
    return replace(supply, rules=rules)
