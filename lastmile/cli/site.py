"""`lastmile site`."""

import math
from dataclasses import replace
from typing import Any

import typer

from lastmile.cli.flags import route_flags, table_flags
from lastmile.cli.flags import site_flags as flags
from lastmile.cli.outputs import REPORT, Out, check_out, write_result
from lastmile.cli.terminal import percent_up, progress, show_notes
from planner_io.errors import InputError, Note


def site(
    demand: flags.Demand,
    out: Out,
    depots: flags.Depots = None,
    weight: flags.Weight = None,
    capacity: flags.Capacity = None,
    capacity_share: flags.CapacityShare = None,
    minimum: flags.Minimum = None,
    existing: flags.Existing = None,
    candidates: flags.Candidates = None,
    roads: flags.Roads = None,
    place: flags.Place = None,
    network: flags.Network = None,
    by: flags.By = "distance",
    max_distance: flags.MaxDistance = None,
    power: flags.Power = None,
    to: flags.To = None,
    relay_rate: flags.RelayRate = None,
    opening_cost: flags.OpeningCost = None,
    travel_cost: flags.TravelCost = None,
    vehicle_capacity: flags.VehicleCapacity = None,
    tour_cost: flags.TourCost = None,
    cover: flags.Cover = None,
    effort: flags.Effort = None,
    time_limit: route_flags.TimeLimit = None,
    seed: route_flags.Seed = 0,
    theta: route_flags.Theta = None,
    crs: table_flags.Crs = None,
    encoding: table_flags.Encoding = None,
    decimal: table_flags.Decimal = None,
    sheet: table_flags.Sheet = None,
    columns: table_flags.Columns = None,
) -> None:
    """Place depots, or relays on the way to a destination, within capacities.

    With --opening-cost, --vehicle-capacity or --cover the number of depots may be chosen too.
    """
    flags.check_together(locals())
    from lastmile.annealing.prices import ExponentialPenalty
    from lastmile.roads import read_roads
    from lastmile.siting.curve import cost_curve
    from lastmile.siting.depots import plan_depots
    from lastmile.siting.inputs.area import Travel, read_area
    from lastmile.siting.inputs.request import SitingRequest
    from lastmile.siting.output.results import Placement, placement_files
    from lastmile.siting.relays import plan_relays
    from lastmile.siting.variants import HUB_SITES, Charges, plan_cover, plan_fixed_charge, plan_hubs

    options = table_flags.table_options(crs, encoding, None, decimal, sheet, columns)
    counts, has_costs = flags.parse_counts(depots), opening_cost is not None or vehicle_capacity is not None
    files = placement_files(has_curve=isinstance(counts, range), has_tours=vehicle_capacity is not None)
    check_out(out, "depots", files, [demand, existing, candidates, roads])
    opening, opening_column = flags.parse_opening(opening_cost)
    if opening_column and candidates is None:
        raise InputError(
            f"--opening-cost is {opening_cost!r}; give a number, or --candidates with that column"
        )
    if has_costs and isinstance(counts, range):
        raise InputError("with costs, --depots is the most that may open; give one number, or none")
    if cover is not None and not 0 <= cover < math.inf:
        raise InputError(f"--cover is {cover!r}; give a finite number of 0 or more")
    charges = Charges(opening, 1.0 if travel_cost is None else travel_cost, tour_cost or 0.0)
    power = 1 if has_costs or cover is not None else power
    travel = Travel(by, power, max_distance, 1 if relay_rate is None else relay_rate)
    named = {"--capacity": capacity, "--capacity-share": capacity_share, "--minimum": minimum}
    most, share, least = (
        flags.parse_amounts(text, flag, None if has_costs else counts) for flag, text in named.items()
    )
    destination = None if to is None else flags.parse_place(to)
    penalty = None if theta is None else ExponentialPenalty(theta)
    with progress("reading the places" + (" and the streets" if roads or place else "")) as say:
        area = read_area(
            demand,
            weight,
            existing=existing,
            candidates=candidates,
            destination=destination,
            roads=read_roads(roads, place=place, network=network or "drive") if roads or place else None,
            travel=travel,
            options=options,
            opening_column=opening_column,
        )
        area = area if vehicle_capacity is None else replace(area, most_sites=HUB_SITES)

        def plan(count: int) -> Placement:
            label = "" if count == counts else f"with {count}: "
            request = SitingRequest(
                count,
                most,
                share,
                least,
                seed,
                penalty,
                time_limit,
                lambda text: say(label + text),
                1.0 if effort is None else effort,
            )
            if cover is not None:
                return plan_cover(area, request, cover, cover_all=depots is None)
            if vehicle_capacity is not None:
                return plan_hubs(area, request, charges, vehicle_capacity)
            if has_costs:
                return plan_fixed_charge(area, request, charges)
            return plan_depots(area, request) if to is None else plan_relays(area, request)

        result = plan(counts) if isinstance(counts, int) else cost_curve(plan, counts)
        say("writing the plan and its report")
        write_result(result, out)
    show_notes(Note(**note) for note in result.summary["notes"])
    typer.echo(f"{describe(result.summary)}\nReport: {out / REPORT}")


def describe(summary: dict[str, Any]) -> str:
    """A siting summary in two lines, after a line for each number of a curve."""
    units, what = summary["units"], summary.get("of", summary["kind"])
    unit = "" if units["cost"] == "as given" else f" {units['cost']}"
    lines = [
        f"{row['depots']:>4} {what}: " + (row["reason"] or f"cost {row['cost']:,.2f}{unit}")
        for row in summary.get("curve", ())
    ]
    placed = f"{summary['facilities']:,} {what} for {summary['points']:,} points"
    opening = "At the knee of the curve:" if lines else "Placed"
    lines.append(f"{opening} {placed}; largest load {summary['largest_load']:,.10g}.")
    distances = ", ".join(f"{word} {summary[f'{word}_distance']:,.1f}" for word in ("mean", "longest"))
    travel, outcome = f"Way in {units['distance']}: {distances}", f"Cost {summary['cost']:,.2f}{unit}"
    if "tours" in summary:
        travel = f"{summary['tours']:,} tours, {summary['tour_length']:,.0f} {units['distance']} in all"
    if "opening_cost" in summary:
        outcome += f" ({summary['opening_cost']:,.2f} for opening)"
    if "covered" in summary:
        outcome = f"Covered {summary['covered']:,.10g} of {summary['weight']:,.10g}"
    if summary.get("problem") == "set covering":
        outcome += f"; these candidates need at least {summary['lower_bound']:,.0f} {what}"
    elif summary["gap"] is not None:
        side = "below" if "covered" in summary else "above"
        outcome += f", at most {percent_up(summary['gap'])} {side} the best on these candidates"
    stopped = "" if summary["stopped"] == "done" else f" (stopped: {summary['stopped']})"
    return "\n".join([*lines, f"{travel}. {outcome}{stopped}."])
