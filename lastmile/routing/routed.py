"""Routing on a supply that was built once, for callers that route many times and keep few plans."""

import time
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from lastmile import __version__
from lastmile.annealing.monitor import Monitor, Progress
from lastmile.annealing.prices import ExponentialPenalty
from lastmile.routing.model.access_legs import Access
from lastmile.routing.model.costs import ArcCosts, CallCharges
from lastmile.routing.model.goods import ApartSource, parse_apart
from lastmile.routing.model.problem import Problem
from lastmile.routing.model.rules import finite
from lastmile.routing.model.supply import Supply
from lastmile.routing.output.audit import audit
from lastmile.routing.output.itineraries import Itineraries
from lastmile.routing.output.journey_costs import journey_costs
from lastmile.routing.output.leg_tables import tabulate
from lastmile.routing.output.load_tables import chosen_ends, end_loads, load_tables, locate
from lastmile.routing.output.reasons import explain
from lastmile.routing.output.summary import figures, parameters
from lastmile.routing.plan import Plan
from lastmile.routing.pricing.pricer import pricer_of
from lastmile.routing.pricing.side_rules import SideRules
from lastmile.routing.solver.method import optimise
from lastmile.routing.solver.solution import Solution
from planner_io.errors import InputError, Note
from planner_io.options import TableOptions
from planner_io.tables import TableSource


@dataclass(frozen=True, eq=False, repr=False)
class RoutedParcels:
    """The solver's answer, before the work that only a kept plan needs.

    Attributes:
        legs, parcels, ends: as a plan's, but no reason is given for an undelivered parcel.
        rides: a row for each leg on a vehicle: the rows of its `parcel` and `vehicle`, the calls `board` and
            `alight`, and whether it `changed` onto it.
        settings: those of the search, as summary.json states them.
    """

    supply: Supply
    problem: Problem
    access: Access
    solution: Solution
    legs: pd.DataFrame
    parcels: pd.DataFrame
    rides: pd.DataFrame
    ends: pd.DataFrame
    notes: list[Note]
    settings: dict[str, Any]
    timings: dict[str, float]

    @property
    def objective(self) -> float:
        return self.solution.objective

    @property
    def lower_bound(self) -> float:
        return self.solution.bound

    @property
    def cost_parts(self) -> pd.DataFrame:
        """Each parcel's cost, as `journey_costs` splits it."""
        ending = self.problem.ending_at(chosen_ends(self.problem, self.parcels))
        return journey_costs(ending, self.rides, self.parcels["minutes"].to_numpy())

    def plan(self, streets: Any = None) -> Plan:
        """The audited plan, with reasons and loads. `streets` are those to draw under it."""
        started, problem, solution, outcomes = (
            time.perf_counter(),
            self.problem,
            self.solution,
            self.parcels.copy(),
        )
        left = np.flatnonzero(~outcomes["delivered"])
        outcomes.loc[left, "reason"] = explain(problem, self.supply, left, solution.can_travel[left])
        mean_cost = outcomes["cost"][outcomes["delivered"]].mean()
        located = locate(problem, self.legs)
        if (risks := problem.tariff.risks) and len(outcomes):
            itineraries = Itineraries.of(problem, located, outcomes)
            arrivals = itineraries.drawn_arrivals(risks.delays, self.settings["seed"])
            outcomes = outcomes.join(itineraries.forecast(arrivals))
        loads, storage, bottlenecks = load_tables(
            problem, located, solution.prices, solution.slots, mean_cost
        )
        settings, credits = dict(self.settings), [roads.credit for roads in self.access.roads]
        seed = settings.pop("seed")
        summary = {
            **figures(problem, outcomes, self.objective, self.lower_bound),
            "cost_parts": self.cost_parts.sum().round(9).to_dict(),
            "stopped": solution.stopped,
            "parameters": parameters(problem, self.access) | settings,
            "capacities": [
                {**rule, "capacity": finite(rule["capacity"])} for rule in self.supply.capacities.assumed
            ],
            "seed": seed,
            "version": __version__,
            "notes": [{**asdict(note), "count": int(note.count)} for note in dict.fromkeys(self.notes)],
            "credits": [*problem.timetable.credits, *dict.fromkeys(credits)],
        }
        if faults := audit(problem, self.legs, outcomes, loads, self.ends, summary):
            raise RuntimeError(
                "the plan failed its own audit, which is a fault in lastmile:\n" + "\n".join(faults)
            )
        tabulate_s = self.timings["tabulate_s"] + time.perf_counter() - started
        summary["timings"] = {
            name: round(s, 3) for name, s in (self.timings | {"tabulate_s": tabulate_s}).items()
        }
        return Plan(
            self.legs,
            outcomes,
            loads,
            storage,
            bottlenecks,
            solution.trace,
            summary,
            streets,
            problem,
            self.ends,
        )


def route_on(
    supply: Supply,
    parcels: TableSource,
    *,
    access: Access | None = None,
    costs: ArcCosts | None = None,
    charges: CallCharges | None = None,
    ends: TableSource | None = None,
    apart: ApartSource | None = None,
    options: TableOptions | None = None,
    gap_pct: float = 0.5,
    time_limit_s: float | None = None,
    seed: int = 0,
    penalty: ExponentialPenalty | None = None,
    progress: Progress | None = None,
    may_be_empty: bool = True,
    within: Monitor | None = None,
) -> RoutedParcels:
    """Route the parcels, as `route_parcels` does. With `may_be_empty`, a frame may have no rows."""
    started, access = time.perf_counter(), access or Access()
    is_empty = may_be_empty and isinstance(parcels, pd.DataFrame) and not len(parcels)
    problem, notes = supply.problem(
        None if is_empty else parcels,
        options,
        access,
        costs=costs,
        charges=charges,
        ends=ends,
        apart=parse_apart(apart),
    )
    _check_leaving_costs(problem)
    pricer = None if is_empty else pricer_of(problem, supply)
    prepared = time.perf_counter()
    # BLAS splits long sums among its threads, so their last bits would depend on the number of cores.
    with threadpool_limits(1, "blas"), Monitor(time_limit_s, progress, within) as monitor:
        solution = Solution.empty(len(problem.capacity), monitor)
        if pricer is not None:
            found = optimise(
                pricer,
                monitor,
                gap=gap_pct / 100,
                seed=seed,
                penalty=penalty,
                is_timed=time_limit_s is not None,
                rules=SideRules.of(problem, pricer),
            )
            solution = Solution.of(*found)
        solved = time.perf_counter()
        legs, outcomes, rides = tabulate(
            problem, solution.paths, solution.path_of, is_edited=supply.edited is not None
        )
    seconds = np.diff([started, prepared, solved, time.perf_counter()]).tolist()
    timings = dict(zip(("prepare_s", "solve_s", "tabulate_s"), seconds, strict=True))
    settings = {
        "gap_pct": finite(gap_pct),
        "time_limit_s": time_limit_s,
        "penalty": penalty and {"theta": penalty.theta, "strengths": list(penalty.strengths)},
        "seed": int(seed),
    }
    return RoutedParcels(
        supply,
        problem,
        access,
        solution,
        legs,
        outcomes,
        rides,
        end_loads(problem, outcomes, solution.prices),
        notes,
        settings,
        timings,
    )


def _check_leaving_costs(problem: Problem) -> None:
    costs = problem.tariff.costs
    if costs is None or costs.value_of_time or costs.undelivered is not None:
        return
    if len(unpriced := problem.parcels["source_id"][np.isnan(problem.column("undelivered_cost", np.nan))]):
        raise InputError(
            f"leaving parcel {unpriced.iloc[0]} undelivered would cost nothing, since time has no value; "
            "give --undelivered-cost (ArcCosts.undelivered), a column undelivered_cost, or --value-of-time"
        )
