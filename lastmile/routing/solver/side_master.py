"""The master problem with the side rules.

For goods that stay apart, a column y[k, s] between 0 and 1 says whether class k may ride segment s. The
classes of a group share 1, and each commodity's flow on s is at most y[k, s] times its parcels that fit.
A row for each commodity, and not one for the whole class, is what makes the linear relaxation tight.
"""

import highspy
import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array

from lastmile.annealing.monitor import Monitor
from lastmile.routing.model.arrays import expand
from lastmile.routing.model.problem import TOLERANCE
from lastmile.routing.pricing.path_pool import Paths
from lastmile.routing.pricing.side_rules import SideRules
from lastmile.routing.solver.master_problem import MasterProblem

# A share of a commodity below this is an error of rounding.
_LEAST_SHARE = 1e-6


class SideMaster(MasterProblem):
    """Its `paths` and `rows` include the handlings. Rows for goods are added once a solution breaks them.

    A *link* is the row that ties one commodity's flow on a segment to the y of one of its classes.
    """

    def __init__(self, rules: SideRules, pool: Paths, monitor: Monitor) -> None:
        self._rules = rules
        self._link_keys = np.empty(0, np.int64)
        self._link_rows = np.empty(0, np.int64)
        self._y_columns: dict[int, int] = {}
        super().__init__(rules.pricer.commodities, rules.capacity, pool, monitor)

    def add_paths(self, paths: Paths) -> None:
        super().add_paths(self._rules.with_handlings(paths))

    def add_binding_rows(self, resources: np.ndarray) -> None:
        rules, first = self._rules, self.paths.spans[:, 0]
        super().add_binding_rows(np.r_[resources, np.unique(first[first >= rules.first_handling])])
        self._add_links(self._riders(self.paths, rules.clashes(self.paths))[0])

    def link_prices(self) -> csr_array:
        """(commodities, segments) what a parcel pays for the links, at the last solution."""
        duals = np.maximum(-np.array(self._highs.getSolution().row_dual)[self._link_rows], 0)
        at = np.divmod(self._link_keys[duals > 0], self._rules.segments)
        return csr_array((duals[duals > 0], at), shape=(len(self._rules.holds), self._rules.segments))

    @property
    def objective(self) -> float:
        """That of the last solution."""
        return float(self._highs.getInfo().objective_function_value)

    def _amounts(self, commodity: np.ndarray, resource: np.ndarray) -> np.ndarray:
        return self._rules.amounts(commodity, resource)

    def _loads(self, flow: np.ndarray) -> np.ndarray:
        return self._rules.loads(self.paths, flow)

    def _entries(self, paths: Paths) -> csc_array:
        entries = super()._entries(paths)
        link, path = self._linked(paths, self._link_keys)
        return entries + csc_array((np.ones(len(path)), (self._link_rows[link], path)), shape=entries.shape)

    def _add_broken_rows(self, flow: np.ndarray) -> bool:
        is_overloaded = super()._add_broken_rows(flow)
        rules, used = self._rules, np.flatnonzero(flow > 0)
        paths = self.paths.take(used)
        keys, parcels = self._riders(paths, rules.clashes(paths), flow[used])
        commodity, segment = np.divmod(keys, rules.segments)
        share = parcels / self._most(keys)
        least_y = np.zeros((rules.classes, rules.segments))
        for held in range(rules.classes):
            np.maximum.at(least_y[held], segment, share * (rules.holds[commodity] >> held & 1))
        excess = (rules.groups @ least_y).max(axis=0, initial=0) - 1
        is_new = ~np.isin(keys, self._link_keys) & (share > _LEAST_SHARE)
        # Of the broken segments along a vehicle, the worst is enough for now.
        broken = np.unique(segment[is_new & (excess[segment] > _LEAST_SHARE)])
        vehicle = rules.problem.timetable.calls["vehicle"].to_numpy()[broken]
        order = np.lexsort((-excess[broken].round(6), vehicle))
        worst = broken[order[np.diff(vehicle[order], prepend=-1) != 0]]
        self._add_links(keys[is_new & np.isin(segment, worst)])
        return is_overloaded or len(worst) > 0

    def _start(self, counts: np.ndarray) -> np.ndarray:
        values = super()._start(counts)
        aboard = self._rules.aboard(self.paths.take(np.flatnonzero(counts)))
        for segment, column in self._y_columns.items():
            values[column : column + self._rules.classes] = (
                aboard[segment] >> np.arange(self._rules.classes) & 1
            )
        return values

    def _riders(
        self, paths: Paths, segments: np.ndarray, flow: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The key and flow of each pair of a commodity with a rule and one of the `segments` it rides."""
        path, board, alight = self._rules.rides(paths)
        ride, at = expand(np.searchsorted(segments, board), np.searchsorted(segments, alight))
        is_ruled = self._rules.holds[paths.commodity[path[ride]]] != 0
        path, segment = path[ride][is_ruled], segments[at][is_ruled]
        keys, pair = np.unique(paths.commodity[path] * self._rules.segments + segment, return_inverse=True)
        return keys, np.bincount(pair, None if flow is None else flow[path], len(keys))

    def _linked(self, paths: Paths, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each position in `keys` with each path of that commodity on that segment."""
        path, board, alight = self._rules.rides(paths)
        order, first = np.argsort(keys, kind="stable"), paths.commodity[path] * self._rules.segments
        ride, at = expand(*np.searchsorted(keys[order], [first + board, first + alight]))
        return order[at], path[ride]

    def _most(self, keys: np.ndarray) -> np.ndarray:
        """How many parcels of each key's commodity its segment can take."""
        commodity, segment = np.divmod(keys, self._rules.segments)
        fitting = np.floor((self._capacity[segment] + TOLERANCE) / self._commodities.size[commodity])
        return np.clip(fitting, 1, self._commodities.parcels[commodity])

    def _add_links(self, keys: np.ndarray) -> None:
        rules, highs = self._rules, self._highs
        commodity, segment = np.divmod(keys, rules.segments)
        for new in sorted({*segment.tolist()} - self._y_columns.keys()):
            first = self._y_columns[new] = highs.getNumCol()
            highs.addVars(rules.classes, np.zeros(rules.classes), np.ones(rules.classes))
            for group in rules.groups:
                members = (first + np.flatnonzero(group)).astype(np.int32)
                highs.addRow(-highspy.kHighsInf, 1, len(members), members, np.ones(len(members)))
        key, held = np.nonzero(rules.holds[commodity, None] >> np.arange(rules.classes) & 1)
        keys = keys[key]
        link, path = self._linked(self.paths, keys)
        y = np.array([self._y_columns[each] for each in segment[key].tolist()], np.int64) + held
        at = np.r_[link, np.arange(len(keys))], np.r_[self._columns[path], y]
        matrix = coo_array((np.r_[np.ones(len(link)), -self._most(keys)], at), (len(keys), highs.getNumCol()))
        self._link_keys = np.r_[self._link_keys, keys]
        self._link_rows = np.r_[self._link_rows, self._add_limits(matrix.tocsr(), np.zeros(len(keys)))]
