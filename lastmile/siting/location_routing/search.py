"""Location-routing from end to end: estimates propose sets of sites, and real tours decide among them."""

import numpy as np

from lastmile.annealing.monitor import Monitor
from lastmile.siting.inputs.load_bounds import NoPlanError
from lastmile.siting.inputs.request import SitingRequest
from lastmile.siting.location_routing.problem import HubProblem, HubSolution, SiteTour, by_fleet, by_site
from lastmile.siting.location_routing.proposals import Proposer
from lastmile.tours.search import WARM, plan_tours

_FACTORS = (1.0, 0.5, 2.0)  # on the estimates, which miss the cost of tours by up to about half
_ROUNDS, _NEIGHBOURS = 4, 7
_PROMISING = (
    0.25  # of the cost of the tours: by how much a set's estimate may be dearer, and it still be tried
)
_FIRST_STEPS = 40  # for each point
# For each stage of the race: how many sets go on, their steps for each point, and how far they may lag.
_STAGES = ((6, 150, 0.02), (3, 500, 0.008), (1, 2000, 0.0))
_HOT = 2.0
_STEP_S = 3e-5  # only to keep a run within a time limit


class HubSearch:
    """After `run`, `best` overloads no site, but may use a forbidden hop."""

    def __init__(
        self, problem: HubProblem, ids: np.ndarray, request: SitingRequest, monitor: Monitor
    ) -> None:
        self.problem, self.monitor, self.rng = problem, monitor, np.random.default_rng(request.seed)
        self.proposer = Proposer(problem, ids, request, monitor)
        points = len(problem.demand)
        # Small problems need fewer steps for each point, and large ones cannot afford as many.
        self._scale = request.effort * min(points**2 / 50, points, 170 + 0.15 * points)
        self._tried: dict[frozenset[int], HubSolution] = {}
        first = self.proposer.by_points(_FACTORS[0])
        sites = first.sites[first.facility]
        self.best = problem.solution([(site, np.array([point])) for point, site in enumerate(sites.tolist())])
        hop = np.median(problem.round_trips.min(axis=0)) or problem.forbidden / points**2
        self._price = hop / (problem.demand.mean() or 1.0)
        self._first_tours(first.sites, first.facility)

    def run(self) -> None:
        """Try sets of sites briefly, and then ever fewer of them for ever longer."""
        self._route(self.best.sites, self.best.tours, _FIRST_STEPS, _HOT)
        for factor in _FACTORS[1:]:
            if not self.monitor.expired:
                try:
                    self._try(self.proposer.by_points(factor).sites, [])
                except NoPlanError:
                    continue  # a packing that was found once may be missed at other costs
        centres: set[frozenset[int]] = set()
        for _ in range(_ROUNDS):
            centre = self._ranked()[0]
            if _key(centre.sites) in centres or self.monitor.expired:
                break
            centres.add(_key(centre.sites))
            self._explore(centre)
        for count, steps, lag in _STAGES:
            ranked = self._ranked()
            for plan in ranked[:count]:
                if self._merit(plan) <= self._merit(ranked[0]) * (1 + lag):
                    self._route(plan.sites, plan.tours, steps, _HOT)
        self._relocate(self.best)

    def _first_tours(self, sites: np.ndarray, facility: np.ndarray) -> None:
        """Tours within a single-source assignment, so that there is a sound plan from the start."""
        routing = self.problem.routing(sites, 0)
        routing.terms["cost"] = np.where(facility[:, None] == np.arange(len(sites)), 0, np.inf)
        tours, _ = plan_tours(routing, iterations=self._steps(10), seed=self._seed())
        self._keep("tours", by_site(tours, sites))

    def _explore(self, centre: HubSolution) -> None:
        """Try the sites that suit this plan's tours, and the likeliest sets that differ by one site."""
        self._relocate(centre)
        margin = _PROMISING * (centre.cost - self.problem.opening[centre.sites].sum())
        near = self.proposer.neighbours(centre.sites)
        fresh = [sites for rise, sites in near if rise < margin and _key(sites) not in self._tried]
        for sites in fresh[:_NEIGHBOURS]:
            self._try(sites, centre.tours)

    def _relocate(self, plan: HubSolution) -> None:
        if self.monitor.expired or (tours := self.proposer.by_tours(plan)) is None:
            return
        if (moved := self._keep("relocate", tours)).cost < plan.cost * (1 - 1e-9):
            self._route(moved.sites, tours, _FIRST_STEPS, WARM)

    def _try(self, sites: np.ndarray, tours: list[SiteTour]) -> None:
        if _key(sites) not in self._tried:
            self._route(sites, tours, _FIRST_STEPS, _HOT)

    def _route(self, sites: np.ndarray, tours: list[SiteTour], steps: float, heat: float) -> None:
        """Anneal the tours from `sites`. Overload is cheap at first, since that lets points change site."""
        price = self._price
        for _ in range(5):
            if self.monitor.expired:
                return
            routing = self.problem.routing(sites, price)
            given = by_fleet(tours, sites)
            found, _ = plan_tours(
                routing, given, iterations=self._steps(steps), seed=self._seed(), temperature=heat
            )
            tours = by_site(found, sites)
            if not self._keep("tours", tours).overload:
                return
            price, steps, heat = 4 * price, steps / 2, WARM

    def _keep(self, stage: str, tours: list[SiteTour]) -> HubSolution:
        """Note a plan as the best for its sites, or of all, if it is."""
        plan = self.problem.solution(tours)
        known = self._tried.setdefault(_key(plan.sites), plan)
        self._tried[_key(plan.sites)] = min(known, plan, key=self._merit)
        if not plan.overload and plan.cost < self.best.cost:
            self.best = plan
            self.monitor.record(stage, cost=plan.cost)
        return plan

    def _merit(self, plan: HubSolution) -> float:
        """An overloaded plan may yet be mended, at a cost."""
        return plan.cost * (1 + 0.01 * (plan.overload > 0)) + 16 * self._price * plan.overload

    def _ranked(self) -> list[HubSolution]:
        return sorted(self._tried.values(), key=self._merit)

    def _steps(self, for_each_point: float) -> int:
        return int(min(for_each_point * self._scale + 50, self.monitor.remaining_s / _STEP_S / 2))

    def _seed(self) -> int:
        return int(self.rng.integers(2**31))


def _key(sites: np.ndarray) -> frozenset[int]:
    return frozenset(sites.tolist())
