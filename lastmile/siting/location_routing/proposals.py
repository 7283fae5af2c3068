"""Sets of sites that deserve real tours, from facility location on estimates of what those tours cost."""

from dataclasses import replace

import numpy as np

from lastmile.annealing.monitor import Monitor
from lastmile.siting.assignment.min_cost_flow import cheapest_flow, depot_arcs
from lastmile.siting.discrete.solve import BoundedSolution, solve_matrix
from lastmile.siting.inputs.load_bounds import ROUNDING, LoadBounds, NoPlanError
from lastmile.siting.inputs.request import SitingRequest
from lastmile.siting.location_routing.problem import HubProblem, HubSolution, SiteTour

_EFFORT = 0.02
_MOST_FLOWS = 150
_MOST_ALIKE = 4  # sets that close the same site. Among dense candidates they differ only by a street.


class Proposer:
    """A point's estimate is its round trip from the site, times its share of a vehicle."""

    def __init__(
        self, problem: HubProblem, ids: np.ndarray, request: SitingRequest, monitor: Monitor
    ) -> None:
        self.problem, self.ids, self.request, self.monitor = problem, ids, request, monitor
        demand = problem.demand
        load = min(problem.vehicle_capacity, demand.sum())
        self.estimates = problem.round_trips * (
            np.maximum(demand / load, 0.1 / len(demand)) if load else 1 / len(demand)
        )

    def by_points(self, factor: float) -> BoundedSolution:
        """The best sites if each point cost `factor` times its estimate.

        Raises:
            NoPlanError: if the points fit into no sites.
        """
        return self._locate(factor * self.estimates, self.problem.demand, self.ids)

    def by_tours(self, plan: HubSolution) -> list[SiteTour] | None:
        """The plan's tours at the sites that suit them best, each cut open where its site fits in."""
        problem, count = self.problem, self.problem.candidates
        matrix = problem.matrix["metres"][0]
        costs = []
        cuts = []
        for _, points in plan.tours:
            first, last = count + points, count + np.roll(points, 1)
            stems = matrix[:count, first].astype(float) + matrix[last, :count].T - matrix[last, first]
            costs.append(stems.min(axis=1) + matrix[last, first].sum(dtype=float))
            cuts.append(stems.argmin(axis=1))
        loads = np.array([problem.demand[points].sum() for _, points in plan.tours])
        allowed = np.where(problem.forbidden / 2 > np.array(costs).T, np.array(costs).T, np.inf)
        if not (np.isfinite(allowed) & (loads <= problem.site_capacity[:, None])).any(axis=0).all():
            return None
        try:
            found = self._locate(allowed, loads, np.arange(len(loads)))
        except NoPlanError:
            return None
        moved = zip(found.sites[found.facility].tolist(), plan.tours, cuts, strict=True)
        return [(site, np.roll(points, -cut[site])) for site, (_, points), cut in moved]

    def neighbours(self, sites: np.ndarray) -> list[tuple[float, np.ndarray]]:
        """The sets that open, close or swap one site, with the change in estimated cost; the best first."""
        problem, estimates = self.problem, np.minimum(self.estimates, self.problem.forbidden)
        closed, total = np.setdiff1d(np.arange(problem.candidates), sites), problem.demand.sum()
        present, options = self._with_capacities(estimates, sites), []
        for kept in [sites, *(np.delete(sites, at) for at in range(len(problem.existing), len(sites)))]:
            short = total * (1 - ROUNDING) - problem.site_capacity[kept].sum()
            added = closed[(problem.site_capacity[closed] >= short) & (len(kept) < problem.most)]
            # Leaving out capacities gives a lower bound, by which most sets need no flow.
            nearest = estimates[kept].min(axis=0, initial=problem.forbidden)
            bounds = problem.opening[added] + np.minimum(estimates[added], nearest).sum(axis=1)
            likely = added[np.argsort(bounds)[: max(_MOST_FLOWS // len(sites), _MOST_ALIKE)]]
            sets = [np.append(kept, site) for site in likely]
            sets += [kept] if 0 < len(kept) < len(sites) and short <= 0 else []
            priced = [(self._with_capacities(estimates, other) - present, other) for other in sets]
            options += sorted(priced, key=lambda option: option[0])[:_MOST_ALIKE]
        return sorted(options, key=lambda option: option[0])

    def _with_capacities(self, estimates: np.ndarray, sites: np.ndarray) -> float:
        arcs = depot_arcs(LoadBounds(self.problem.site_capacity[sites], np.zeros(len(sites))))
        flow = cheapest_flow(estimates[sites], self.problem.demand, arcs, np.zeros(len(sites) + 1))
        return flow.cost + self.problem.opening[sites].sum()

    def _locate(self, costs: np.ndarray, demand: np.ndarray, ids: np.ndarray) -> BoundedSolution:
        problem, request = self.problem, replace(self.request, effort=_EFFORT * self.request.effort)
        # Its costs are estimates, so they stay out of the trace.
        quiet = Monitor(self.monitor.remaining_s / 4)
        limits = LoadBounds.none(problem.most), problem.site_capacity, problem.existing
        return solve_matrix(costs, demand, ids, *limits, request, quiet, problem.opening)
