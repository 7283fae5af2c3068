"""Integer programs for the siting problems, solved by HiGHS on one core within a time limit.

Each takes the arguments of our function for that problem, and returns the cost of the best plan, or inf.
Building a program is not counted in its time.
"""

import highspy
import numpy as np
from scipy import sparse

_FEWEST_LISTED = 20
_NEAREST_SITES = 3  # how many open sites a point's listed candidates should hold, on average
_NEAREST_POINTS = 15


class _Program:
    """Minimises over variables from 0 up to a limit."""

    def __init__(self) -> None:
        self.highs, self.size = highspy.Highs(), 0
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("threads", 1)

    def variables(self, costs: np.ndarray, most: float | None = None) -> np.ndarray:
        """Their columns. They are binary unless `most` is given."""
        count, columns = costs.size, np.arange(self.size, self.size + costs.size, dtype=np.int32)
        self.size += count
        self.highs.addVars(count, np.zeros(count), np.full(count, most or 1.0))
        self.highs.changeColsCost(count, columns, costs.ravel())
        if most is None:
            self.highs.changeColsIntegrality(count, columns, np.full(count, highspy.HighsVarType.kInteger))
        return columns.reshape(costs.shape)

    def rows(self, least: float | np.ndarray, most: float | np.ndarray, *terms: tuple) -> None:
        """Each term holds rows, columns and coefficients, which broadcast together."""
        spread = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
        rows, columns, values = map(np.concatenate, zip(*spread, strict=True))
        matrix = sparse.csr_array((values.astype(float), (rows, columns)))
        sides = (np.full(matrix.shape[0], side, float) for side in (least, most))
        self.highs.addRows(
            matrix.shape[0], *sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )

    def solve(self, seconds: float) -> float:
        self.highs.setOptionValue("time_limit", seconds)
        self.highs.run()
        info = self.highs.getInfo()
        is_found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return info.objective_function_value if is_found else np.inf


def choose_sites(
    seconds: float,
    costs: np.ndarray,
    n: int | None = None,
    *,
    demand: np.ndarray,
    capacity: float | None = None,
    candidate_capacity: np.ndarray | None = None,
    opening_cost: np.ndarray | None = None,
) -> float:
    """The strong formulation, with x ≤ y for each pair and a row for the total capacity.

    All pairs would be up to 20 million, so each point keeps only its nearest candidates.
    """
    points, sites = costs.shape
    capacities = np.full(sites, capacity) if candidate_capacity is None else candidate_capacity
    opened = n or demand.sum() / capacities.mean()
    near = np.argsort(costs, axis=1)[:, : max(int(_NEAREST_SITES * sites / opened), _FEWEST_LISTED)]
    point, site, program = np.arange(points)[:, None], np.arange(sites), _Program()
    is_open = program.variables(np.zeros(sites) if opening_cost is None else opening_cost)
    serves, pair = program.variables(costs[point, near]), np.arange(near.size).reshape(near.shape)
    program.rows(1, 1, (point, serves, 1))
    program.rows(-np.inf, 0, (near, serves, demand[:, None]), (site, is_open, -capacities))
    program.rows(-np.inf, 0, (pair, serves, 1), (pair, is_open[near], -1))
    program.rows(demand.sum(), np.inf, (0, is_open, capacities))
    program.rows(n or 0, n or sites, (0, is_open, 1))
    return program.solve(seconds)


def choose_hubs(
    seconds: float,
    costs: np.ndarray,
    candidates: int,
    *,
    demand: np.ndarray,
    vehicle_capacity: float,
    candidate_capacity: np.ndarray,
    opening_cost: np.ndarray,
    tour_cost: float,
) -> float:
    """The two-index formulation with a flow of load, and a site for each point that its neighbours share.

    A point keeps its hops to and from every site, and those between it and its nearest points.
    """
    count, sites, points = candidates, np.arange(candidates), np.arange(len(demand))
    between = costs[count:, count:] + np.diag(np.full(len(points), np.inf))
    is_near = between <= np.sort(between, axis=1)[:, [min(_NEAREST_POINTS, len(points) - 2)]]
    (start, end), program = np.nonzero(is_near | is_near.T), _Program()
    is_open, serves = program.variables(opening_cost), program.variables(np.zeros((count, len(points))))
    out, back = (
        program.variables(costs[:count, count:] + tour_cost),
        program.variables(costs[count:, :count].T),
    )
    hop, site = program.variables(between[start, end]), sites[:, None]
    loaded, aboard = (program.variables(np.zeros(arcs.shape), vehicle_capacity) for arcs in (out, hop))
    pair, arc = np.arange(out.size).reshape(out.shape), np.arange(len(hop))
    program.rows(1, 1, (points, serves, 1))
    program.rows(1, 1, (points, out, 1), (end, hop, 1))
    program.rows(1, 1, (points, back, 1), (start, hop, 1))
    program.rows(0, 0, (site, out, 1), (site, back, -1))
    program.rows(demand, demand, (points, loaded, 1), (end, aboard, 1), (start, aboard, -1))
    program.rows(0, 0, (site, loaded, 1), (site, serves, -demand))
    program.rows(-np.inf, 0, (pair, loaded, 1), (pair, out, -vehicle_capacity))
    program.rows(-np.inf, 0, (arc, aboard, 1), (arc, hop, demand[start] - vehicle_capacity))
    program.rows(0, np.inf, (arc, aboard, 1), (arc, hop, -demand[end]))
    program.rows(-np.inf, 0, (site, serves, demand), (sites, is_open, -candidate_capacity))
    for smaller, larger in ((out, serves), (back, serves), (serves, is_open[:, None])):
        program.rows(-np.inf, 0, (pair, smaller, 1), (pair, larger, -1))
    shared = np.arange(count * len(hop)).reshape(count, -1)
    program.rows(-np.inf, 1, (shared, hop, 1), (shared, serves[:, start], 1), (shared, serves[:, end], -1))
    program.rows(demand.sum(), np.inf, (0, is_open, candidate_capacity))
    program.rows(np.ceil(demand.sum() / vehicle_capacity), np.inf, (0, out, 1))
    return program.solve(seconds)
