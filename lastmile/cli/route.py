"""`lastmile route`."""

from typing import Any

import typer

from gtfs_import import Limits, RideSettings
from lastmile.cli.flags import cost_flags, delay_flags, limit_flags, ride_flags, table_flags
from lastmile.cli.flags import route_flags as flags
from lastmile.cli.outputs import REPORT, Out, check_out, write_result
from lastmile.cli.terminal import percent_up, progress, show_notes
from lastmile.routing.model.rules import DoorLegs, Rules
from planner_io.errors import Note


def route(
    parcels: flags.Parcels,
    out: Out,
    feeds: flags.Feeds = None,
    rides: flags.Rides = None,
    roads: flags.Roads = None,
    date: flags.Date = None,
    vehicle_capacity: flags.Capacity = None,
    capacity_rule: flags.CapacityRule = None,
    capacity_rules: flags.CapacityRules = None,
    stops: flags.Stops = None,
    transfer_time: flags.TransferTime = "2min",
    transfer_penalty: flags.TransferPenalty = "10min",
    walk_radius: flags.WalkRadius = 200,
    horizon: flags.Horizon = "8h",
    undelivered_penalty: flags.UndeliveredPenalty = None,
    ends: flags.Ends = None,
    apart: flags.Apart = None,
    value_of_time: cost_flags.ValueOfTime = None,
    boarding: cost_flags.Boarding = None,
    per_km: cost_flags.PerKm = None,
    per_detour_km: cost_flags.PerDetourKm = None,
    first_leg: cost_flags.FirstLeg = None,
    first_leg_per_size: cost_flags.FirstLegPerSize = None,
    first_leg_per_km: cost_flags.FirstLegPerKm = None,
    last_leg: cost_flags.LastLeg = None,
    last_leg_per_size: cost_flags.LastLegPerSize = None,
    last_leg_per_km: cost_flags.LastLegPerKm = None,
    undelivered: cost_flags.Undelivered = None,
    door_mode: flags.DoorMode = DoorLegs.mode,
    door_radius: flags.DoorRadius = None,
    door_speed: flags.DoorSpeed = None,
    door_stops: flags.DoorStops = None,
    last_mode: flags.LastMode = None,
    last_radius: flags.LastRadius = None,
    last_speed: flags.LastSpeed = None,
    lead_time: flags.LeadTime = "0min",
    any_stop: flags.AnyStop = False,
    must_ride: flags.MustRide = False,
    delays: delay_flags.Delays = None,
    delays_date: delay_flags.DelaysDate = None,
    typical_delay: delay_flags.TypicalDelay = None,
    gap: flags.Gap = 0.5,
    time_limit: flags.TimeLimit = None,
    seed: flags.Seed = 0,
    theta: flags.Theta = None,
    max_detour: ride_flags.MaxDetour = str(RideSettings.max_detour),
    ride_stop_time: ride_flags.RideStopTime = str(RideSettings.stop_time),
    max_ride_calls: ride_flags.MaxRideCalls = RideSettings.max_calls,
    ride_speed: ride_flags.RideSpeed = RideSettings.speed_kmh,
    detour_factor: ride_flags.DetourFactor = RideSettings.detour_factor,
    ride_capacity: ride_flags.RideCapacity = None,
    shift_rides: ride_flags.ShiftRides = False,
    timezone: ride_flags.Timezone = None,
    crs: table_flags.Crs = None,
    encoding: table_flags.Encoding = None,
    date_order: table_flags.DateOrder = None,
    decimal: table_flags.Decimal = None,
    sheet: table_flags.Sheet = None,
    columns: table_flags.Columns = None,
    max_unpacked_gb: limit_flags.MaxUnpackedGb = Limits.max_unpacked_gb,
    max_runs: limit_flags.MaxRuns = Limits.max_runs,
    max_trip_runs: limit_flags.MaxTripRuns = Limits.max_trip_runs,
    max_transfer_arcs: limit_flags.MaxTransferArcs = Limits.max_transfer_arcs,
) -> None:
    """Route parcels over GTFS feeds and shared rides, within capacities."""
    from gtfs_import.gtfs import read_gtfs
    from gtfs_import.loading import days_within, read_supply
    from lastmile.annealing.prices import ExponentialPenalty
    from lastmile.delays.learning import learn_delays
    from lastmile.routing.checking import fingerprints
    from lastmile.routing.model.goods import parse_apart
    from lastmile.routing.output.plan_files import FILES
    from lastmile.routing.solve import route_parcels
    from planner_io.clock import to_date

    feeds, rides = feeds or [], rides or []
    inputs = [*feeds, *rides, roads, parcels, stops, ends, capacity_rules, delays]
    check_out(out, "route", FILES, inputs)
    options = table_flags.table_options(crs, encoding, date_order, decimal, sheet, columns)
    rules: list[Any] = [*map(flags.parse_rule, capacity_rule or ()), *filter(None, [capacity_rules])]
    groups = parse_apart([text.split(",") for text in apart or ()])
    lateness: Any = delay_flags.typical_delays(typical_delay, delays, delays_date) or delays
    door_legs = DoorLegs(
        mode=door_mode,
        radius_m=door_radius,
        speed_kmh=door_speed,
        stops=door_stops,
        any_stop=any_stop,
        lead_time=lead_time,
    )
    last_legs = flags.last_legs(door_legs, last_mode, last_radius, last_speed)
    costs = cost_flags.arc_costs(
        value_of_time=value_of_time,
        boarding=boarding,
        per_km=per_km,
        per_detour_km=per_detour_km,
        first_leg=first_leg,
        first_leg_per_size=first_leg_per_size,
        first_leg_per_km=first_leg_per_km,
        last_leg=last_leg,
        last_leg_per_size=last_leg_per_size,
        last_leg_per_km=last_leg_per_km,
        undelivered=undelivered,
    )
    settings = RideSettings(
        max_detour=max_detour,
        stop_time=ride_stop_time,
        max_calls=max_ride_calls,
        speed_kmh=ride_speed,
        detour_factor=detour_factor,
        capacity=ride_capacity,
        shift_to_date=shift_rides,
    )
    limits = Limits(
        max_unpacked_gb=max_unpacked_gb,
        max_runs=max_runs,
        max_trip_runs=max_trip_runs,
        max_transfer_arcs=max_transfer_arcs,
    )
    with progress("reading the timetable") as say:
        driving = None
        if roads and rides:
            from lastmile.roads import read_roads

            driving = read_roads(roads)
        timetable = read_supply(
            feeds=feeds,
            rides=rides,
            date=date,
            stops=stops,
            timezone=timezone,
            roads=driving,
            settings=settings,
            limits=limits,
            options=options,
            days_after=days_within(Rules.parse(horizon=horizon).horizon_s),
        )
        if delays and delays_date:
            day = to_date(delays_date, "--delays-date")
            lateness = learn_delays(
                delays, read_gtfs(feeds, day, encoding=encoding, limits=limits), options=options
            )
        say("preparing the search")
        plan = route_parcels(
            timetable,
            parcels,
            vehicle_capacity=vehicle_capacity,
            capacity_rules=rules or None,
            stops=stops,
            transfer_time=transfer_time,
            transfer_penalty=transfer_penalty,
            walk_radius_m=walk_radius,
            horizon=horizon,
            undelivered_penalty=undelivered_penalty,
            costs=costs,
            delays=lateness,
            ends=ends,
            apart=groups,
            door_legs=door_legs,
            last_legs=last_legs,
            must_ride=must_ride,
            roads=roads,
            gap_pct=gap,
            time_limit=time_limit,
            seed=seed,
            penalty=None if theta is None else ExponentialPenalty(theta),
            options=options,
            max_transfer_arcs=max_transfer_arcs,
            progress=say,
        )
        say("writing the plan and its report")
        plan.summary["inputs"] = fingerprints(inputs)
        write_result(plan, out)
    show_notes(Note(**note) for note in plan.summary["notes"])
    typer.echo(f"{describe(plan.summary)}\nReport: {out / REPORT}")


def describe(summary: dict[str, Any]) -> str:
    """A routing summary in two or three lines."""
    left = "".join(f"; {count:,} {reason}" for reason, count in summary["undelivered"].items())
    stopped = "" if summary["stopped"] == "gap reached" else f" (stopped: {summary['stopped']})"
    cost = (
        f"{summary['objective']:,.2f}"
        if summary.get("unit") == "money"
        else f"{summary['objective']:,.0f} parcel-minutes"
    )
    expected = ""
    if summary.get("expected_minutes") is not None:
        expected = (
            f"\nWith delays, expect {summary['expected_minutes']:,.1f} minutes a parcel, "
            f"and {summary['expected_on_time_pct']:.1f}% on time."
        )
    return (
        f"Delivered {summary['delivered']:,} of {summary['parcels']:,} parcels{left}.\n"
        f"Cost {cost}, "
        f"at most {percent_up(summary['gap'])} above the best possible{stopped}.{expected}"
    )
