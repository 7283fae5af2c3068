"""The choice of sites from end to end: anneal, draw, descend, make whole, and rework groups of neighbours."""

from dataclasses import replace

import numpy as np

from lastmile.annealing.monitor import Monitor
from lastmile.annealing.prices import ExponentialPenalty
from lastmile.siting.packing import Packing, pack
from lastmile.siting.site_moves import (
    Split,
    descend,
    draw_sites,
    exchange_estimates,
    make_room,
    recentre,
    split,
)
from lastmile.siting.site_problem import Choice, SiteProblem
from lastmile.siting.site_weights import SiteAnnealer

Q = dict(draws=12, rounds=60, sweeps=60, group=7, short=300)
_CLOSE_ENOUGH = 1e-4


def search_sites(
    problem: SiteProblem, penalty: ExponentialPenalty | None, rng: np.random.Generator, monitor: Monitor
) -> tuple[Choice, float]:
    """The best plan found, which may break a limit or use a forbidden pair, and a true lower bound."""
    annealer = SiteAnnealer(problem, penalty, rng)
    annealer.run(monitor)
    bound = annealer.bound
    likely = np.unique(
        np.concatenate([problem.openings.site[w.openings[w.chance > 0.003]] for w in annealer.history])
    )
    best = Choice(np.inf, np.arange(problem.n), np.zeros(len(problem.demand), int))
    seen = set()
    for draw in range(Q["draws"]):
        weights = annealer.history[-1 - draw % min(6, len(annealer.history))]
        sites = make_room(problem, draw_sites(problem, weights, rng), 0.0)
        state = descend(problem, split(problem, sites, np.zeros(problem.n)), likely, monitor)
        if state.cost < best.cost and (key := frozenset(state.sites)) not in seen:
            seen.add(key)
            choice = make_whole(problem, state, rng, 3 * Q["sweeps"])
            if choice.cost < best.cost:
                best = choice
                monitor.record(
                    "exchange", cost=best.cost + problem.base_cost, bound=bound + problem.base_cost
                )
        if monitor.expired or best.cost <= bound * (1 + _CLOSE_ENOUGH):
            break
    for _ in range(Q["rounds"] * problem.n):
        if monitor.expired or best.cost <= bound * (1 + _CLOSE_ENOUGH) or best.cost == np.inf:
            break
        choice = _rework(problem, best, likely, rng, monitor)
        if choice.cost < best.cost * (1 - 1e-9):
            monitor.record("rework", cost=choice.cost + problem.base_cost, bound=bound + problem.base_cost)
        if choice.cost <= best.cost:
            best = choice
    return best, bound


def make_whole(problem: SiteProblem, state: Split, rng: np.random.Generator, sweeps: int) -> Choice:
    """Pack the split points, and recentre the sites on the result for as long as they move."""
    sites, facility = state.sites, state.shares.argmax(axis=0)
    is_split = (state.shares.max(axis=0) < 1 - 1e-9).any()
    while True:
        packing = Packing.of_depots(problem.costs[sites], problem.demand, problem.limits(sites), state.prices)
        if is_split:
            facility = pack(packing, facility, rng, sweeps=sweeps)
        moved = recentre(problem, sites, np.arange(problem.n)[:, None] == facility)
        if (cost := packing.cost(facility)) == np.inf or (moved == sites).all():
            return Choice(cost, sites, facility)
        sites = moved


def _rework(
    problem: SiteProblem, best: Choice, likely: np.ndarray, rng: np.random.Generator, monitor: Monitor
) -> Choice:
    """Solve a group of neighbouring facilities again, after moving one or two of them."""
    centre = best.facility == best.facility[rng.integers(len(best.facility))]
    nearness = problem.costs[np.ix_(best.sites, centre)].sum(axis=1) * rng.uniform(1, 1.5, problem.n)
    group = np.sort(np.argsort(nearness)[: rng.integers(3, Q["group"] + 4)])
    points = np.flatnonzero(np.isin(best.facility, group))
    candidates = np.concatenate([best.sites[group], np.setdiff1d(np.arange(len(problem.costs)), best.sites)])
    part = replace(
        problem,
        costs=np.ascontiguousarray(problem.costs[np.ix_(candidates, points)]),
        demand=problem.demand[points],
        site_limits=problem.site_limits[candidates],
        facility_limits=problem.facility_limits[group],
        existing=np.flatnonzero(group < len(problem.existing)),
    )
    before = problem.costs[best.sites[best.facility[points]], points].sum()
    state = split(part, np.arange(len(group)), np.zeros(len(group)))
    everywhere = np.arange(len(candidates))
    for _ in range(rng.integers(1, 4)):
        estimates = exchange_estimates(part, state, everywhere)
        merit = estimates / (before / len(group) + 1e-300) / rng.choice([0.03, 0.1]) - rng.gumbel(
            size=estimates.shape
        )
        site, facility = np.unravel_index(merit.argmin(), merit.shape)
        if merit[site, facility] == np.inf:
            break
        sites = state.sites.copy()
        sites[facility] = site
        trial = split(part, sites, state.prices)
        state = trial if trial.cost < np.inf else state
    for _ in range(4):
        if state.cost < before:
            break
        sites = recentre(part, state.sites, state.shares)
        if (sites == state.sites).all():
            break
        state = split(part, sites, state.prices)
    if state.cost >= before:
        return best
    choice = make_whole(part, state, rng, Q["sweeps"])
    if choice.cost > before:
        return best
    sites, facility = best.sites.copy(), best.facility.copy()
    sites[group], facility[points] = candidates[choice.sites], group[choice.facility]
    return Choice(best.cost - before + choice.cost, sites, facility)
