"""The restricted master problem of column generation, as a linear or integer program on HiGHS."""

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array

from lastmile.annealing.monitor import Monitor
from lastmile.routing.model.arrays import expand
from lastmile.routing.pricing.commodities import Commodities
from lastmile.routing.pricing.path_pool import Paths

_OVERLOAD = 1e-6


class MasterProblem:
    """Minimise the cost of the flow on `paths`, with a row for each commodity and each resource in `rows`.

    Most resources never bind, so their rows are added only once a solution overloads them.
    """

    def __init__(self, commodities: Commodities, capacity: np.ndarray, pool: Paths, monitor: Monitor) -> None:
        self._commodities, self._capacity, self._monitor = commodities, capacity, monitor
        self._highs = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("threads", 1)
        self.paths = Paths.none()
        self.rows = np.empty(0, np.int64)
        self.iterations = 0
        # Where HiGHS has each of the paths and of the rows.
        self._columns = np.empty(0, np.int64)
        self._row_numbers = np.empty(0, np.int64)
        parcels, none = commodities.parcels.astype(float), np.empty(0, np.int32)
        self._highs.addRows(len(parcels), parcels, parcels, 0, none, none, np.empty(0))
        self.add_paths(pool)

    def add_paths(self, paths: Paths) -> None:
        count, commodities = len(paths), self._commodities
        matrix = self._entries(paths)
        self._columns = np.r_[self._columns, self._highs.getNumCol() + np.arange(count)]
        cost, upper = paths.cost * commodities.priority[paths.commodity], np.full(count, np.inf)
        self._highs.addCols(
            count, cost, np.zeros(count), upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        self.paths = Paths.joined([self.paths, paths])

    def add_rows(self, resources: np.ndarray) -> None:
        row, path, amounts = self._usage(self.paths, resources)
        matrix = csr_array(
            (amounts, (row, self._columns[path])), shape=(len(resources), self._highs.getNumCol())
        )
        self._row_numbers = np.r_[self._row_numbers, self._add_limits(matrix, self._capacity[resources])]
        self.rows = np.r_[self.rows, resources]

    def add_binding_rows(self, resources: np.ndarray) -> None:
        """Add all rows that an integer program needs, if the paths can overload only these resources."""
        self.add_rows(resources)

    def solve(self, most_iterations: int = highspy.kHighsIInf) -> tuple[np.ndarray, np.ndarray] | None:
        """The best fractional flow and each resource's price; None if time or iterations run out."""
        while True:
            self._highs.setOptionValue(
                "simplex_iteration_limit", int(max(most_iterations - self.iterations, 0))
            )
            self._run()
            self.iterations += self._highs.getInfo().simplex_iteration_count
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            solution = self._highs.getSolution()
            flow = np.maximum(solution.col_value, 0)[self._columns]
            if not self._add_broken_rows(flow):
                prices = np.zeros(len(self._capacity))
                prices[self.rows] = np.maximum(-np.array(solution.row_dual)[self._row_numbers], 0)
                return flow, prices

    def solve_integer(
        self, start: np.ndarray, most_nodes: int, gap: float, enough: float
    ) -> tuple[np.ndarray, float]:
        """The best flow of whole parcels found from the feasible `start`, and a bound over these paths.

        It stops within `gap` of that bound, or at a cost of `enough`. `add_binding_rows` comes first.
        """
        highs, columns = self._highs, np.arange(self._highs.getNumCol(), dtype=np.int32)
        highs.changeColsIntegrality(
            len(columns), columns, np.full(len(columns), highspy.HighsVarType.kInteger)
        )
        highs.setOptionValue("mip_max_nodes", most_nodes)
        highs.setOptionValue("mip_rel_gap", gap)
        highs.setOptionValue("objective_target", enough)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
        highs.setSolution(len(columns), columns, self._start(start))
        self._run()
        info = highs.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return start, -np.inf
        return np.rint(highs.getSolution().col_value).astype(np.int64)[self._columns], info.mip_dual_bound

    def _run(self) -> None:
        """HiGHS runs on a thread of its own, so that this one can still receive Ctrl-C."""
        highs = self._highs
        highs.HandleUserInterrupt = True
        highs.startSolve()
        try:
            while not highs.wait(0.1)[0]:
                if self._monitor.expired:
                    highs.cancelSolve()
        except KeyboardInterrupt:
            highs.cancelSolve()
            highs.wait()
            raise

    def _start(self, counts: np.ndarray) -> np.ndarray:
        """The value of every column in a plan."""
        values = np.zeros(self._highs.getNumCol())
        values[self._columns] = counts
        return values

    def _add_broken_rows(self, flow: np.ndarray) -> bool:
        """Add rows that the flow breaks, and say whether there were any."""
        overloaded = np.setdiff1d(_peaks(self._loads(flow) - self._capacity), self.rows)
        if len(overloaded):
            self.add_rows(overloaded)
        return len(overloaded) > 0

    def _add_limits(self, matrix: csr_array, upper: np.ndarray) -> np.ndarray:
        """Add the rows matrix · columns ≤ upper, and return their numbers."""
        first, lower = self._highs.getNumRow(), np.full(len(upper), -np.inf)
        self._highs.addRows(len(upper), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        return first + np.arange(len(upper))

    def _entries(self, paths: Paths) -> csc_array:
        """(rows of HiGHS, paths) the columns of new paths."""
        row, path, amounts = self._usage(paths, self.rows)
        at = np.r_[paths.commodity, self._row_numbers[row]], np.r_[np.arange(len(paths)), path]
        return csc_array(
            (np.r_[np.ones(len(paths)), amounts], at), shape=(self._highs.getNumRow(), len(paths))
        )

    def _loads(self, flow: np.ndarray) -> np.ndarray:
        return self.paths.loads(self._commodities, flow, len(self._capacity))

    def _amounts(self, commodity: np.ndarray, resource: np.ndarray) -> np.ndarray:
        """How much of each resource a parcel of its commodity uses."""
        return self._commodities.size[commodity]

    def _usage(self, paths: Paths, resources: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each position in `resources` with each path that uses it, and how much a parcel on that fills."""
        order = np.argsort(resources)
        spans = np.searchsorted(resources[order], paths.spans)
        span, row = expand(spans[:, 0], spans[:, 1])
        path = np.repeat(np.arange(len(paths)), paths.lengths)[span]
        return order[row], path, self._amounts(paths.commodity[path], resources[order[row]])


def _peaks(excess: np.ndarray) -> np.ndarray:
    """The worst resource of each run of overloaded neighbours."""
    over = np.flatnonzero(excess > _OVERLOAD)
    run = np.cumsum(np.diff(over, prepend=-2) > 1)
    order = np.lexsort((-excess[over].round(6), run))
    return over[order[np.diff(run, prepend=0) > 0]]
