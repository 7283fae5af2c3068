"""Planning the options of a day. Each takes the best plan that it allows, whichever search found it."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from lastmile.annealing.monitor import Monitor
from lastmile.annealing.waiting import result_of
from lastmile.study.model.fleets import NO_FLEET
from lastmile.study.model.options import OPTIONS, Option
from lastmile.study.model.skims import Skims
from lastmile.study.model.solution import Solution
from lastmile.study.model.trunks import Trunks, by_link
from lastmile.study.model.vehicles import with_electric_vans
from lastmile.study.operations.day_plan import DayPlan
from lastmile.study.operations.shipping import ship
from lastmile.study.search.blocks import Blocks
from lastmile.study.search.estimates import Estimates
from lastmile.study.search.exploration import explore
from lastmile.study.search.local_search import Scored, Search, better
from lastmile.study.search.proposals import Proposal
from lastmile.study.search.relocation import relocate_jobs
from lastmile.study.transit.containers import ClosedCalls
from lastmile.study.transit.service import TransitService
from lastmile.study.transit.skimming import with_capacity_prices
from lastmile.tours.evaluation import Limit

_BY_ROAD = OPTIONS["best_without_transit"]

_Resolve = Callable[[Skims, Estimates, Solution | None], Solution | None]
"""Finds a solution at the prices of these skims and estimates, given that of the round before."""


def options_to_search(asked: list[Option]) -> list[Option]:
    """In order: the options asked for, and all whose plans they may take."""
    return [
        option
        for option in OPTIONS.values()
        if not option.is_electric and any(each.chains.includes(option.chains) for each in asked)
    ]


class Planner:
    """Call `begin`, and then `plan` for each of `options_to_search` in turn.

    Attributes:
        service: None if no option may use transit.
        plans: all that were found.
        rounds: those of the option with `all_parcels`, one for each routing of its containers.
    """

    def __init__(
        self, search: Search, service: TransitService | None, skims: Skims, monitor: Monitor
    ) -> None:
        self.search = search
        self.skims = skims
        self.blocks = Blocks.of(search.problem, search.parameters)
        self.plans: list[DayPlan] = []
        self.rounds: list[DayPlan] = []
        self.service = service
        self._monitor = monitor
        self._estimates = self._estimates_at(skims)
        self._electric: dict[DayPlan, DayPlan] = {}
        self._rough_scores: dict[Option, float] = {}

    def best(self, option: Option) -> DayPlan:
        """The option's plan. Between equals, it is the one with the fewest chains."""
        allowed = (plan for plan in self.plans if option.chains.includes(plan.solution.chains))
        plan = min(allowed, key=lambda plan: (plan.rank(option), sum(plan.solution.chains)))
        if not option.is_electric:
            return plan
        if plan not in self._electric:
            self._electric[plan] = self._electrified(plan)
        return self._electric[plan]

    def begin(self, options: list[Option], background: Executor) -> None:
        """Start on the options that need no other, so that their routing fills idle cores."""
        forced = [option for option in options if option.all_parcels]
        self._forced = {option: background.submit(self._plan_forced, option) for option in forced}

    def plan(self, option: Option) -> None:
        """Search for the option's plans."""
        if option.all_parcels:
            self.rounds = result_of(self._forced[option])
            self.plans += self.rounds
        elif option.chains.transit:
            self._plan_with_transit(option)
        else:
            self._plan_by_road(option)
            self._relocate_jobs(option)

    def objective_without(self, option: Option, closed_calls: ClosedCalls) -> float:
        """That of the option's plan if it kept its depots and tours, but could not use some calls."""
        solution = self.best(option).solution
        unshipped = solution.with_trunks(
            arrivals=None, is_transit=solution.loads.by_transit > 0, option=option
        )
        plan = self._shipped(self.search.repair(unshipped).solution, self._estimates, closed_calls)
        return min(plan.objective, self.best(_BY_ROAD).objective)

    def _estimates_at(self, skims: Skims, all_parcels: bool = False) -> Estimates:
        search = self.search
        return Estimates(search.problem, self.blocks, skims, search.parameters, all_parcels=all_parcels)

    def _electrified(self, vans: DayPlan) -> DayPlan:
        """The vans' plan with electric vans: the same tours, unless any is beyond their range."""
        problem = vans.problem.under(with_electric_vans(vans.problem.scenario))
        solution = replace(vans.solution, problem=problem)
        if not (solution.timing.tours["broken"] & Limit.RANGE).any():
            return vans.priced_in(problem)
        search = Search(problem, self.search.workers, self.search.parameters)
        repaired = search.repair(solution, is_left=solution.is_too_far).solution
        return DayPlan.of(search.polish(repaired), search.feeders)

    def _plan_by_road(self, option: Option) -> None:
        """A new solution must beat those of simpler options while its tours are as rough as theirs were.

        Unless it is clearly better, a local search also starts from the best plan of those options.
        """
        search = self.search
        parameters = search.parameters
        simpler = [
            score for other, score in self._rough_scores.items() if option.chains.includes(other.chains)
        ]
        rival = min(simpler, default=np.inf)
        starts = search.construct(Trunks.uniform(option, self.skims, is_transit=False), self._estimates)
        rough = starts[0] if starts else None
        close_second = None
        is_mostly_vans = rough is not None and rough.solution.by_van.mean() > parameters.mostly_vans
        if rough is not None and is_mostly_vans and rough.score > parameters.beyond_luck * rival:
            # A second search of nearly the same van tours would win or lose by chance.
            close_second = rough
            rough = None
        if rough is not None and rough.score < parameters.worth_improving * rival:
            rough = search.improve(rough, self._estimates, is_rough=True)
        if rough is not None and option.chains.has_depots:
            rough = explore(search, [rough, *starts[1:]], self._estimates, rival)
        self._rough_scores[option] = rival
        if rough is not None and rough.score < parameters.worth_polishing * rival:
            self._rough_scores[option] = rough.score
            self.plans.append(DayPlan.of(search.polish(rough.solution), search.feeders))
            if rough.score < rival / parameters.worth_improving:
                return
        start = self.best(option).solution
        scored = search.scored(start.with_trunks(option=option))
        if close_second is not None and close_second.score < rival / parameters.beyond_luck:
            scored = search.cross(scored, close_second.solution)
        found = search.improve(scored, self._estimates).solution
        if found.routes is not start.routes:
            self.plans.append(DayPlan.of(search.polish(found, start), search.feeders))

    def _relocate_jobs(self, option: Option) -> None:
        start = self.search.scored(self.best(option).solution.with_trunks(option=option))
        found = relocate_jobs(self.search, start)
        if found is not start:
            self.plans.append(DayPlan.of(found.solution, self.search.feeders))

    def _plan_forced(self, option: Option) -> list[DayPlan]:
        """The plan of each round, for an option in which all parcels that can ride do so."""

        def resolve(skims: Skims, estimates: Estimates, last: Solution | None) -> Solution | None:
            starts = self._starts(Trunks.uniform(option, skims, is_transit=True), estimates, last)
            return self.search.improve(starts[0], estimates, is_rough=True).solution if starts else None

        if not self.skims.is_served.any():
            return []
        rounds = self._price_rounds(option, resolve)
        kept = min(rounds, key=lambda plan: plan.rank(option))
        return [self._polished(plan, option) if plan is kept and kept.by_transit else plan for plan in rounds]

    def _plan_with_transit(self, option: Option) -> None:
        """Transit is tried on the best plan without it, and taken away from the best plan with it.

        So both have the same tours wherever transit plays no part, and it gets no credit for a lucky search.
        """
        if not self.skims.is_served.any():
            return
        search = self.search
        rival = self._rough_scores[_BY_ROAD]

        def afresh(skims: Skims, estimates: Estimates, last: Solution | None) -> Solution | None:
            starts = self._starts(Trunks.uniform(option, skims, is_transit=False), estimates, last)
            if not starts:
                return None
            rough = starts[0]
            if rough.score < search.parameters.worth_improving * rival:
                rough = search.improve(rough, estimates, is_rough=True)
            if last is None:
                rough = explore(search, [rough, *starts[1:]], estimates, rival)
            return rough.solution if rough.score < rival and rough.solution.by_transit.any() else None

        def from_road(skims: Skims, estimates: Estimates, last: Solution | None) -> Solution:
            start = (last or self.best(_BY_ROAD).solution).with_trunks(
                option=option, skims=skims, arrivals=None
            )
            start = start.with_trunks(is_transit=start.trunks.is_transit & (start.loads.by_transit > 0))
            trials: list[Scored] = []
            found = search.improve(
                search.repair(start), estimates, is_wanted=_touches_transit, on_trial=trials.append
            )
            # If transit gains nothing, the nearest miss is kept: it shows what would have to change.
            riding = [
                each for each in (found, *trials) if each.solution.by_transit.any() and each.score < np.inf
            ]
            return better(*riding or [found]).solution

        riding = [plan for plan in self._price_rounds(option, afresh) if plan.by_transit]
        if riding:
            self.plans.append(self._polished(min(riding, key=lambda plan: plan.rank(option)), option))
            self._remove_transit(option, is_new=True)
        self.plans += self._price_rounds(option, from_road)
        self._remove_transit(option)

    def _remove_transit(self, option: Option, is_new: bool = False) -> None:
        """Add the option's best plan with other chains for all that rides, as one more plan by road.

        If the plan `is_new`, it was explored by itself. Where it gains, that by road is then explored too.
        """
        solution = self.best(option).solution
        rode = solution.by_transit
        if not rode.any():
            return
        by_road = replace(solution, trunks=Trunks.uniform(_BY_ROAD, self.skims, is_transit=False))
        found = self.search.improve(
            self.search.repair(by_road),
            self._estimates,
            is_wanted=lambda _, move: bool(rode[move.target != NO_FLEET].any()),
        )
        plan = DayPlan.of(found.solution, self.search.feeders)
        self.plans.append(plan)
        gain = self.best(_BY_ROAD).objective / self.best(option).objective
        if is_new and gain > self.search.parameters.worth_a_second_look:
            explored = explore(self.search, [found], self._estimates).solution
            self.plans.append(DayPlan.of(self.search.polish(explored, found.solution), self.search.feeders))

    def _starts(self, trunks: Trunks, estimates: Estimates, last: Solution | None) -> list[Scored]:
        """New solutions and the `last` one at the prices in `trunks`, the best first."""
        starts = self.search.construct(trunks, estimates, most=1 if last else None)
        if last is not None:
            starts.append(self.search.repair(last.with_trunks(skims=trunks.skims)))
        return sorted(starts, key=lambda start: start.score)

    def _price_rounds(self, option: Option, resolve: _Resolve) -> list[DayPlan]:
        """Solve, route the containers, and solve again at the routing's prices while vehicles are full."""
        skims = self.skims
        solution = None
        plans = []
        for turn in range(self.search.problem.scenario.depots.rounds):
            is_repriced = turn > 0 or option.all_parcels
            estimates = self._estimates_at(skims, option.all_parcels) if is_repriced else self._estimates
            solution = resolve(skims, estimates, solution)
            if solution is None:
                break
            plans.append(self._shipped(solution, estimates))
            shipment = plans[-1].shipment
            if shipment is None or self._monitor.expired:
                break
            has_prices = shipment.routed.solution.prices.any()
            if shipment.containers["is_carried"].all() and (turn > 0 or not has_prices):
                break
            assert self.service is not None
            skims = with_capacity_prices(self.service, skims, shipment)
        return plans

    def _shipped(
        self, solution: Solution, estimates: Estimates, closed_calls: ClosedCalls | None = None
    ) -> DayPlan:
        assert self.service is not None
        return ship(self.search, self.service, solution, estimates, self._monitor, closed_calls)

    def _polished(self, plan: DayPlan, option: Option) -> DayPlan:
        solution = self.search.polish(plan.solution)
        polished = DayPlan.of(solution, self.search.feeders, plan.shipment, plan.container)
        return min([polished, plan], key=lambda each: each.rank(option))


def _touches_transit(solution: Solution, move: Proposal) -> bool:
    """Whether a move puts any job on transit, or moves one that is on it."""
    problem = solution.problem
    is_moved = move.target != NO_FLEET
    site = problem.fleets.site[move.target[is_moved]]
    will_ride = (site >= 0) & by_link(move.is_transit, problem.jobs.warehouse[is_moved], site)
    return bool(will_ride.any() or solution.by_transit[is_moved].any())
