"""The choice of sites from end to end: anneal, draw, descend, make whole, and rework groups of neighbours."""

import itertools
from dataclasses import replace

import numpy as np

from lastmile.annealing.monitor import Monitor
from lastmile.annealing.prices import ExponentialPenalty
from lastmile.siting.fitting import fit_exactly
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

_DRAWS, _ROUNDS_PER_SITE, _POOL_PER_SITE, _SWEEPS = 8, 60, 15, 60
_WANDER = 3.0  # in units of a site's share of the gap
_CLOSE_ENOUGH = 1e-4


def search_sites(
    problem: SiteProblem, penalty: ExponentialPenalty | None, rng: np.random.Generator, monitor: Monitor
) -> tuple[Choice, float]:
    """The best plan found, which may break a limit or use a forbidden pair, and a true lower bound."""
    annealer = SiteAnnealer(problem, penalty, rng)
    annealer.run(monitor)
    bound = annealer.bound
    if not (problem.costs % 1).any():
        bound = float(np.ceil(bound * (1 - 1e-9)))
    target = bound + _CLOSE_ENOUGH * abs(bound + problem.base_cost)

    def is_over(best: Choice) -> bool:
        return best.cost < np.inf and (monitor.expired or best.cost <= target)

    def kept(stage: str, choice: Choice, best: Choice) -> Choice:
        if choice.cost < best.cost * (1 - 1e-9):
            monitor.record(stage, cost=choice.cost + problem.base_cost, bound=bound + problem.base_cost)
        return choice if choice.cost <= best.cost else best

    # Large problems get fewer tries, so that the work stays in step with that of the annealing.
    effort = min(1.0, (1500 / len(problem.demand) / problem.n**0.5) ** 0.75)
    weights = itertools.islice(itertools.cycle(annealer.history[:-7:-1]), max(round(_DRAWS * effort), 3))
    drawn = [make_room(problem, draw_sites(problem, each, rng)) for each in weights]
    pool = np.unique(np.concatenate([annealer.likely(max(_POOL_PER_SITE * problem.n, 300)), *drawn]))
    pooled = problem.among(pool)
    best = Choice(np.inf, np.zeros(0, np.int64), np.zeros(0, np.int64))
    seen = set()
    for sites in drawn:
        state = descend(pooled, split(pooled, np.searchsorted(pool, sites), np.zeros(problem.n)), monitor)
        if (state.cost < best.cost or not seen) and (key := frozenset(state.sites)) not in seen:
            seen.add(key)
            best = kept("exchange", make_whole(pooled, state, rng, 3 * _SWEEPS), best)
        if is_over(best):
            break
    if best.cost >= problem.forbidden and (choice := _fit_exactly(pooled, best)) is not None:
        best = kept("exact", choice, best)
    # The wider the gap, the more there is to find, and the further uphill the search may wander.
    doubt = min((best.cost - bound) / (0.01 * abs(bound + problem.base_cost) + 1e-300), 1.0)
    rounds, present = int(_ROUNDS_PER_SITE * min(problem.n, 30) * effort * max(doubt, 0.25)), best
    for left in np.linspace(1, 0, rounds if best.cost < np.inf else 0):
        if is_over(best):
            break
        allowance = _WANDER * left * (min(best.cost, 1.05 * bound) - bound) / problem.n * rng.exponential()
        present = _rework(pooled, present if left > 0.15 else best, allowance, rng)
        best = kept("rework", present, best)
    best = best._replace(sites=pool[best.sites])
    if len(pool) < len(problem.costs) and best.cost < np.inf and not is_over(best):
        state = descend(problem, split(problem, best.sites, np.zeros(problem.n)), monitor)
        best = kept("exchange", make_whole(problem, state, rng, 5 * _SWEEPS), best)
    return best, bound


def _fit_exactly(problem: SiteProblem, near: Choice) -> Choice | None:
    state = split(problem, near.sites, np.zeros(problem.n))
    if state.cost >= problem.forbidden:
        return None
    packing = Packing.of_depots(
        problem.costs[near.sites], problem.demand, problem.limits(near.sites), state.prices
    )
    facility = fit_exactly(packing, near.facility)
    return None if facility is None else Choice(packing.cost(facility), near.sites, facility)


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


def _rework(problem: SiteProblem, best: Choice, allowance: float, rng: np.random.Generator) -> Choice:
    """Solve a group of neighbouring facilities again, after moving a few; keep it within `allowance`."""
    # With two centres, a facility can move from one part of the map to another.
    centres = best.facility[:, None] == rng.choice(best.facility, rng.integers(1, 3))
    nearness = (problem.costs[best.sites] @ centres) * rng.uniform(1, 1.5, (problem.n, 1))
    group = np.unique(np.argsort(nearness, axis=0)[: rng.integers(3, 11 if centres.shape[1] == 1 else 6)])
    points = np.flatnonzero(np.bincount(group, minlength=problem.n)[best.facility])
    costs, paid = problem.costs.take(points, axis=1), problem.costs[best.sites[best.facility[points]], points]
    is_near = (costs <= paid).any(axis=1)
    is_near[best.sites] = False
    candidates = np.concatenate([best.sites[group], np.flatnonzero(is_near)])
    part = replace(
        problem,
        costs=costs[candidates],
        demand=problem.demand[points],
        site_limits=problem.site_limits[candidates],
        facility_limits=problem.facility_limits[group],
        existing=np.flatnonzero(group < len(problem.existing)),
    )
    before = paid.sum()
    state = split(part, np.arange(len(group)), np.zeros(len(group)))
    for _ in range(rng.integers(1, 4)):
        estimates = exchange_estimates(part, state)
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
        if state.cost < before + allowance:
            break
        sites = recentre(part, state.sites, state.shares)
        if (sites == state.sites).all():
            break
        state = split(part, sites, state.prices)
    if state.cost >= before + allowance:
        return best
    choice = make_whole(part, state, rng, _SWEEPS)
    if choice.cost > before + allowance:
        return best
    sites, facility = best.sites.copy(), best.facility.copy()
    sites[group], facility[points] = candidates[choice.sites], group[choice.facility]
    return Choice(best.cost - before + choice.cost, sites, facility)
