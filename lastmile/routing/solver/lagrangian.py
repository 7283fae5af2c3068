"""Lagrangian relaxation of the capacities: annealed prices (the multipliers), and the bound they prove."""

from collections.abc import Callable

import numpy as np

from lastmile.annealing.cooling import Cooling, Response, anneal
from lastmile.annealing.prices import ExponentialPenalty, Prices
from lastmile.routing.pricing.path_pool import Paths, gibbs_flow
from lastmile.routing.solver.binding_rows import BindingRows
from lastmile.routing.solver.incumbent import Incumbent

_STEPS = 40  # of the prices, between two pricings
_ROUGH_STEPS = 14  # while the pool lacks much: prices that settled on it would overshoot
_MOST_PRICINGS = 12  # at one temperature
_POOL_RATE, _POOL_MOMENTUM = 2.0, 0.92
_GRAPH_RATE, _GRAPH_MOMENTUM = 0.3, 0.85
_NEW_PATHS = 3  # for each commodity, in one pricing
_IDLE_PRICINGS = 2  # that a stale path stays for
_ALTERNATIVES = 0.4  # of a typical cost: however cold it gets, rounding needs paths this much dearer
_LEAST_SCALE, _FREE_SCALE = 1e-12, 1e-3  # of the dearest fallback
# In units of the temperature:
_MARGIN = 2.0  # above its commodity's cheapest, up to which a path joins the pool
_STALE = 12.0  # and beyond which it is stale
_SETTLED = 0.05  # what the mean parcel may still gain from paths that the pool lacks
_ROUGH = 0.25  # and the gain above which the pool lacks much


class LagrangianRelaxation:
    """The problem with its capacities replaced by prices. Each pricing updates the incumbent's bound.

    Attributes:
        prices: of every resource, now.
        pool, flow: the paths that matter at these prices, and the soft number of parcels on each.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent, self._pricer, self._commodities, self._monitor = (
            incumbent,
            incumbent.pricer,
            incumbent.pricer.commodities,
            incumbent.monitor,
        )
        self._weight = self._commodities.parcels * self._commodities.priority
        self._total_size = float(self._commodities.parcels @ self._commodities.size)
        self._per_size = self._weight.sum() / self._total_size
        self.prices = np.zeros(len(self._pricer.capacity))
        self.pool = Paths.fallbacks(self._commodities)
        self._idle = np.zeros(len(self.pool), np.int64)
        self.flow = np.zeros(len(self.pool))
        self.free_cost = 0.0
        self._missed = self._price(0.0)
        cheapest = np.flatnonzero(self.pool.cost == self.pool.least(self.pool.cost)[self.pool.commodity])
        self.flow[cheapest[np.diff(self.pool.commodity[cheapest], append=-1) != 0]] = (
            self._commodities.parcels
        )
        self.can_travel = np.diff(self.pool.commodity_start) > 1
        """For each commodity, whether it could take a vehicle if it were alone."""
        # Journeys may cost nothing, and then only the fallbacks give a scale.
        is_free = not self.pool.cost[(self.flow > 0) & self.can_travel[self.pool.commodity]].any()
        self._least_scale = (_FREE_SCALE if is_free else _LEAST_SCALE) * (
            self._commodities.fallback.max() or 1.0
        )
        self.free_cost = self.mean_cost()
        """The mean cost of those commodities while no capacity binds."""

    def mean_cost(self) -> float:
        """The expected cost of a parcel that could take a vehicle: the scale of temperatures."""
        weight = (self.flow * self._commodities.priority[self.pool.commodity])[
            self.can_travel[self.pool.commodity]
        ]
        cost = self.pool.cost[self.can_travel[self.pool.commodity]]
        if not len(weight):
            return 1.0
        return max(float(weight @ cost / weight.sum()), self._least_scale)

    def overload(self) -> float:
        loads = self.pool.loads(self._commodities, self.flow, len(self.prices))
        return float(np.maximum(loads - self._pricer.capacity, 0).sum())

    def cool_on_graph(self, start: float, end: float, penalty: ExponentialPenalty | None) -> None:
        """Anneal the Gibbs distribution over all paths of the graph, as the paper does."""
        rows = self._pricer.graph.rows
        prices = Prices(
            self._pricer.capacity[rows],
            total=self._total_size,
            penalty=penalty,
            rate=_GRAPH_RATE * self._per_size,
            momentum=_GRAPH_MOMENTUM,
        )

        def respond(values: np.ndarray, temperature: float) -> Response:
            self._set_prices(rows, values)
            response, _ = self._pricer.gibbs(self.prices, temperature)
            return response._replace(loads=response.loads[rows])

        def settled(temperature: float) -> float:
            self._price(temperature)
            self._responder(self.pool)(self.prices, temperature)
            return self._incumbent.bound

        steps = _STEPS // (len(penalty.strengths) if penalty else 1) + 1
        cooling = Cooling(start, end, steps=steps, tolerance=1e-5)
        anneal(
            respond, prices, cooling, self._monitor, stage="anneal on graph", settled=settled, concave=True
        )

    def cool_on_pool(self, temperature: float) -> None:
        """Settle the prices at one temperature over the pool, adding paths until few cheaper ones exist."""
        for _ in range(_MOST_PRICINGS):
            is_rough = self._missed > _ROUGH * temperature
            self._settle(temperature, _ROUGH_STEPS if is_rough else _STEPS)
            overload = self.overload()
            self._missed = self._price(temperature)
            if self._monitor.expired or (not is_rough and self._missed <= _SETTLED * temperature):
                break
        cost = self.pool.total(self._commodities, self.flow)
        self._monitor.record(
            "anneal", temperature=temperature, cost=cost, overload=overload, bound=self._incumbent.bound
        )

    def _settle(self, temperature: float, steps: int) -> None:
        binding = BindingRows.of(self.pool, self._commodities, self._pricer.capacity, self._pricer.graph.rows)
        respond = self._responder(binding.paths)
        values = self.prices[binding.rows]
        busy = (values > 0) | (respond(values, temperature).loads > binding.capacity)
        rate = _POOL_RATE * binding.paths.step_shares(self._commodities, self.flow, busy)
        prices = Prices(binding.capacity, total=self._total_size, rate=rate, momentum=_POOL_MOMENTUM)
        prices.values = values
        anneal(
            respond,
            prices,
            Cooling(temperature, temperature, steps=steps),
            self._monitor,
            stage=None,
            concave=True,
        )
        respond(prices.values, temperature)
        self._set_prices(binding.rows, prices.values)

    def _responder(self, paths: Paths) -> Callable[[np.ndarray, float], Response]:
        """The Gibbs distribution over the pool, numbered as in `paths`. Each call renews `flow`."""
        self.flow = flow = np.empty(len(paths))

        def respond(values: np.ndarray, temperature: float) -> Response:
            return Response(
                *gibbs_flow(
                    paths.commodity_start,
                    paths.cost,
                    paths.start,
                    paths.spans,
                    self._commodities,
                    values,
                    temperature,
                    flow,
                )
            )

        return respond

    def _set_prices(self, rows: np.ndarray, values: np.ndarray) -> None:
        self.prices = np.zeros(len(self.prices))
        self.prices[rows] = values

    def _price(self, temperature: float) -> float:
        """Renew the pool and the bound. Returns the cost that the pool missed, for the mean parcel."""
        pool = self.pool
        found = self._pricer.price(
            self.prices, pool, margin=_MARGIN * temperature, most=_NEW_PATHS if temperature else 1
        )
        self._incumbent.update_bound(self.prices, found.least)
        priced = pool.priced(self._commodities, self.prices)
        known = pool.least(priced)
        stale = max(_STALE * temperature, _ALTERNATIVES * self.free_cost)
        idle = np.where(priced <= known[pool.commodity] + stale, 0, self._idle + 1)
        self.pool, came_from = pool.merged(found.paths, idle <= _IDLE_PRICINGS)
        self._idle = np.r_[idle, np.zeros(len(found.paths), np.int64)][came_from]
        self.flow = np.r_[self.flow, np.zeros(len(found.paths))][came_from]
        return float(self._weight @ (known - found.least) / self._weight.sum())
