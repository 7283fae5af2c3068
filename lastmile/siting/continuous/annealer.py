"""Deterministic annealing of the facilities' positions and prices, and location-allocation at T = 0."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lastmile.annealing.cooling import Cooling, Response, anneal
from lastmile.annealing.monitor import Monitor
from lastmile.annealing.prices import ExponentialPenalty, Prices
from lastmile.siting.assignment.min_cost_flow import cheapest_flow, depot_arcs
from lastmile.siting.continuous.cost_models import CostModel, PlaneCosts
from lastmile.siting.continuous.gibbs import carry, first_choices, onward_choices, relay_order
from lastmile.siting.continuous.relay_flows import has_settled, quench_relays, relay_flows
from lastmile.siting.inputs.load_bounds import LoadBounds

_RELAY_PRICE_RATE = 0.5  # the full relays of a chain move their prices together
_PERTURBATION = 0.05  # in units of √T


class GibbsFlows(NamedTuple):
    """The expected flows at one temperature."""

    served: np.ndarray
    """(entries, points) weight on each first hop."""
    carried: np.ndarray | None
    """(relays, entries) weight on each later hop; None for depots."""
    response: Response


class LocatedFlows(NamedTuple):
    """Positions with their cheapest flows when points may be split. `cost` is inf if there are none."""

    cost: float
    positions: np.ndarray
    prices: np.ndarray
    shares: np.ndarray
    carried: np.ndarray | None


@dataclass(frozen=True)
class FacilityAnnealer:
    """Moves facilities under a cost model. The first `fixed` stay. Costs are sums over the points."""

    cost_model: CostModel
    load_bounds: LoadBounds
    fixed: int
    rng: np.random.Generator
    penalty: ExponentialPenalty | None = None

    @property
    def has_unequal_limits(self) -> bool:
        """Whether facilities differ in their limits, which gives a search more ways to go wrong."""
        return len(set(zip(self.load_bounds.capacity, self.load_bounds.minimum, strict=True))) > 1

    def gibbs_flows(self, positions: np.ndarray, prices: np.ndarray, temperature: float) -> GibbsFlows:
        """The Gibbs distribution over depots, or over chains of relays."""
        cost_model, first = self.cost_model, self.cost_model.first_hops(positions)
        if not cost_model.chained:
            served, loads, cost, free_energy = first_choices(first, prices, cost_model.weights, temperature)
            return GibbsFlows(served, None, Response(loads, cost, free_energy))
        hops = cost_model.hops(positions)
        order = relay_order(hops, prices)
        onward, chances = onward_choices(hops, order, prices, temperature)
        served, entering, cost, free_energy = first_choices(first, onward, cost_model.weights, temperature)
        loads, carried = carry(chances, order, entering)
        return GibbsFlows(served, carried, Response(loads, cost + float(np.vdot(carried, hops)), free_energy))

    def cool(
        self,
        positions: np.ndarray,
        start_prices: np.ndarray,
        cooling: Cooling,
        monitor: Monitor,
        *,
        stage: str | None = None,
        aggregation_cost: float = 0.0,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Anneal, and return positions and prices. The trace shows the mean cost plus `aggregation_cost`."""
        cost_model, total = self.cost_model, float(self.cost_model.weights.sum())
        rate = _RELAY_PRICE_RATE if cost_model.chained else 1.0
        load_bounds = self.load_bounds
        prices = Prices(
            load_bounds.capacity, minimum=load_bounds.minimum, total=total, penalty=self.penalty, rate=rate
        )
        prices.values = start_prices
        perturbed_at = 0.0

        def respond(values: np.ndarray, temperature: float) -> Response:
            nonlocal positions, perturbed_at
            if temperature != perturbed_at:
                positions = cost_model.perturbed(
                    positions, _PERTURBATION * temperature**0.5, self.fixed, self.rng
                )
                perturbed_at = temperature
            prices.capacity = cost_model.bounds_at(positions, load_bounds).capacity
            served, carried, (loads, cost, free_energy) = self.gibbs_flows(positions, values, temperature)
            positions = cost_model.recentre(positions, served, carried, self.fixed)
            return Response(loads, cost / total + aggregation_cost, free_energy)

        anneal(respond, prices, cooling, monitor, stage=stage)
        return positions, prices.values

    def assign(self, positions: np.ndarray, prices: np.ndarray) -> LocatedFlows:
        """The cheapest flows within the limits, starting from `prices`."""
        cost_model = self.cost_model
        weights = cost_model.weights
        first = cost_model.first_hops(positions)
        bounds = cost_model.bounds_at(positions, self.load_bounds)
        if cost_model.chained:
            hops = cost_model.hops(positions)
            cost, *flows = relay_flows(first, hops, weights, bounds.minimum, bounds.capacity, prices)
            return LocatedFlows(cost, positions, *flows)
        flow = cheapest_flow(first * weights, weights, depot_arcs(bounds), np.append(prices, 0))
        return LocatedFlows(flow.cost, positions, flow.potentials[:-1], flow.shares, None)

    def quench(
        self, positions: np.ndarray, prices: np.ndarray, *, steps: int = 50, to_beat: float = np.inf
    ) -> LocatedFlows:
        """Alternate flows and positions while that pays, and while the cost may still get to `to_beat`."""
        plane = self.cost_model
        if isinstance(plane, PlaneCosts) and plane.destination is not None:
            demand = (plane.axes, plane.weights, plane.destination, float(plane.relay_rate))
            limits = (self.load_bounds.minimum, self.load_bounds.capacity, self.fixed)
            positions, (cost, *flows) = quench_relays(*demand, *limits, positions, prices, steps, to_beat)
            return LocatedFlows(cost, positions, *flows)
        state = self.assign(positions, prices)
        for _ in range(steps):
            if state.cost == np.inf:
                break
            served = state.shares * self.cost_model.weights
            moved = self.cost_model.recentre(state.positions, served, state.carried, self.fixed)
            trial = self.assign(moved, state.prices)
            gain = state.cost - trial.cost
            state = trial if gain > 0 else state
            if has_settled(state.cost, gain, to_beat):
                break
        return state
