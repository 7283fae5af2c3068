"""The peers for siting on a matrix. Each returns a search for `processor_limit.run_for`."""

import itertools
from collections.abc import Callable

import highspy
import numpy as np
import pyvrp
from pyvrp.stop import MaxIterations
from scipy import sparse

from benchmarks.siting.instances import Hubs, Sites
from benchmarks.siting.processor_limit import Report

Search = Callable[[Report], None]
_FEWEST_LISTED = 20
_NEAREST_SITES = 3  # how many open sites a point's listed candidates should hold, on average
_NEAREST_OPEN = 6
_DIVE = 0.2  # of the partly open sites, those that one step opens


def spopt_median(instance: Sites, gap: float, seed: int) -> Search:
    """spopt's capacitated p-median on HiGHS, until it proves `gap`. Building the model is not timed."""
    import pulp
    from spopt.locate import PMedian

    # spopt weighs each row by its demand, which the published instances do not.
    costs, solver = instance.costs / instance.demand[:, None], pulp.HiGHS(msg=False, gapRel=gap, threads=1)
    model = PMedian.from_cost_matrix(
        costs, instance.demand, instance.n, facility_capacities=instance.capacity
    )
    solver.createAndConfigureSolver(model.problem)
    solver.buildSolverModel(model.problem)
    highs = model.problem.solverModel
    highs.setOptionValue("random_seed", seed)

    def search(report: Report) -> None:
        highs.cbMipImprovingSolution.subscribe(lambda event: report(event.data_out.objective_function_value))
        highs.run()

    return search


def dive_and_branch(instance: Sites, seed: int) -> Search:
    """HiGHS as a heuristic: open sites by diving in the linear relaxation, and assign the points to those.

    With the time left it branches over all sites that the relaxation used. Branching from the start
    would spend a short limit on cuts, and return its first feasible plan.
    """

    def search(report: Report) -> None:
        opened = instance.n or instance.demand.sum() / instance.capacity.mean()
        listed = max(int(_NEAREST_SITES * len(instance.capacity) / opened), _FEWEST_LISTED)
        used, chosen = _Program(instance, np.arange(len(instance.capacity)), listed, seed).dive()
        _Program(instance, chosen, _NEAREST_OPEN, seed, all_open=True).branch(report, gap=0.002)
        _Program(instance, used, _FEWEST_LISTED, seed).branch(report, gap=0)

    return search


def locate_then_route(instance: Hubs, seed: int) -> Search:
    """HiGHS chooses sites and their points by estimates; PyVRP routes each site's, ever longer."""

    def search(report: Report) -> None:
        count = len(instance.capacity)
        shares = instance.demand[:, None] / instance.vehicle_capacity
        estimates = 2 * instance.costs[count:, :count] * shares
        located = Sites(estimates, instance.demand, instance.capacity, opening=instance.opening)
        site = _Program(located, np.arange(count), count, seed).branch(lambda _: None, gap=0.002)
        for doubling in itertools.count():
            tours = [
                (base, tour)
                for base in np.unique(site)
                for tour in _route(instance, base, np.flatnonzero(site == base), 100 * 2**doubling, seed)
            ]
            report(instance.cost_of_tours(tours))

    return search


def _route(instance: Hubs, base: int, points: np.ndarray, iterations: int, seed: int) -> list[list[int]]:
    places = np.r_[base, len(instance.capacity) + points]
    costs = instance.costs[np.ix_(places, places)].astype(np.int64)
    fleet = pyvrp.VehicleType(
        len(points), capacity=[int(instance.vehicle_capacity)], fixed_cost=int(instance.tour_cost)
    )
    problem = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in places],
        [pyvrp.Client(at, delivery=[int(instance.demand[point])]) for at, point in enumerate(points, 1)],
        [pyvrp.Depot(0)],
        [fleet],
        [costs],
        [np.zeros_like(costs)],
    )
    best = pyvrp.solve(problem, MaxIterations(iterations), seed=seed, collect_stats=False).best
    return [[int(points[stop.idx]) for stop in route if stop.is_client()] for route in best.routes()]


class _Program:
    """The strong formulation over `sites`, with x ≤ y for each pair and a row for the total capacity.

    All pairs would be up to 20 million, so each point keeps only its `listed` nearest sites.
    """

    def __init__(
        self, instance: Sites, sites: np.ndarray, listed: int, seed: int, all_open: bool = False
    ) -> None:
        costs, demand, capacity = instance.costs[:, sites], instance.demand, instance.capacity[sites]
        near = np.argsort(costs, axis=1)[:, :listed]
        point, site = np.arange(len(demand))[:, None], np.arange(len(sites))
        pair = np.arange(near.size).reshape(near.shape)
        self.instance, self.sites, self.near, serves = instance, sites, near, len(sites) + pair
        self.highs = highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("random_seed", seed)
        opening = np.zeros(len(sites)) if instance.opening is None else instance.opening[sites]
        objective = np.append(opening, costs[point, near])
        self.columns = np.arange(len(objective), dtype=np.int32)
        highs.addVars(len(objective), 1.0 * (all_open & (self.columns < len(sites))), np.ones(len(objective)))
        highs.changeColsCost(len(objective), self.columns, objective)
        self._rows(1, 1, (point, serves, 1))
        self._rows(-np.inf, 0, (near, serves, demand[:, None]), (site, site, -capacity))
        if not all_open:
            self._rows(-np.inf, 0, (pair, serves, 1), (pair, near, -1))
            self._rows(demand.sum(), np.inf, (0, site, capacity))
            self._rows(instance.n or 0, instance.n or len(sites), (0, site, 1))

    def dive(self) -> tuple[np.ndarray, np.ndarray]:
        """The sites that any relaxation on the way used, and those open at the end."""
        used = np.zeros(len(self.sites), bool)
        while True:
            self.highs.run()
            openness = np.array(self.highs.getSolution().col_value[: len(self.sites)])
            used |= openness > 1e-6
            if not len(partly := np.flatnonzero((openness > 1e-6) & (openness < 1 - 1e-6))):
                return self.sites[used], self.sites[openness > 0.5]
            step = max(min(int(_DIVE * len(partly)), int(openness[partly].sum() / 2)), 1)
            for site in partly[np.argsort(-openness[partly])[:step]]:
                self.highs.changeColBounds(site, 1, 1)

    def branch(self, report: Report, gap: float) -> np.ndarray:
        """Report the recomputed cost of each better plan, and return each point's site in the last."""
        highs, count = self.highs, len(self.columns)
        highs.changeColsIntegrality(count, self.columns, np.full(count, highspy.HighsVarType.kInteger))
        highs.setOptionValue("mip_rel_gap", gap)
        for rounding in ("zi_round", "shifting"):
            highs.setOptionValue(f"mip_heuristic_run_{rounding}", True)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: report(self.instance.cost_of_assignment(self._plan(event.data_out.mip_solution)))
        )
        highs.run()
        return self._plan(highs.getSolution().col_value)

    def _plan(self, values: list[float]) -> np.ndarray:
        choice = np.reshape(values[len(self.sites) :], self.near.shape).argmax(axis=1)
        return self.sites[self.near[np.arange(len(choice)), choice]]

    def _rows(self, least: float, most: float, *terms: tuple) -> None:
        """Each term holds rows, columns and coefficients, which broadcast together."""
        spread = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
        rows, columns, values = map(np.concatenate, zip(*spread, strict=True))
        matrix = sparse.csr_array((values.astype(float), (rows, columns)))
        sides = (np.full(matrix.shape[0], side, float) for side in (least, most))
        self.highs.addRows(
            matrix.shape[0], *sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
