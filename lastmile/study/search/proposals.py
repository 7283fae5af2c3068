"""Whole designs proposed by fixed-charge facility location on estimated costs."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lastmile.siting import choose_sites
from lastmile.study.model.options import COURIER, KINDS, Chains
from lastmile.study.model.problem import DesignProblem, Trunks, by_link
from lastmile.study.model.sites import grid_cells
from lastmile.study.search.blocks import Blocks
from lastmile.study.search.estimates import Estimates

_MOST_POINTS = 1500
# Estimates err by a tenth or more, so they are tilted: (fixed costs, direct tours). The last
# leaves no stray parcel to a van of its own.
_TILTS = ((1.0, 1.0), (0.6, 1.3), (1.6, 1.3), (1.0, 30.0))
# The cells of demand, and the effort of `choose_sites`, grow with the jobs, so that proposing stays a small
# part of a study's time. Capacities slow that search down, so with them it keeps the least effort.
_JOBS, _CELLS, _EFFORT = (1500, 5000), (200, 450), (0.03, 0.2)
_FEW_SITES = 8  # among so few, the moves try each
_FEW = 0.03
_VAN_TILTS = (1.0, 1.3, np.inf)


class Proposal(NamedTuple):
    """A fleet for each job, or -1 to leave it as it is; the trunks; and the sites that may be used."""

    label: tuple[object, ...]
    target: np.ndarray
    by_transit: np.ndarray
    sites: np.ndarray


def proposals(problem: DesignProblem, estimates: Estimates, trunks: Trunks) -> Iterator[Proposal]:
    """Distinct proposals, the likeliest first, that make real use of what sets the option apart.

    The others belong to an option with fewer chains, and moves find the few jobs that gain by more.
    """
    found: list[Proposal] = []
    for target, by_transit in _tilted(problem, estimates, trunks):
        target = target[estimates.blocks.of_job]
        site, chains = problem.site_of(target), trunks.chains
        sites, by_courier = np.unique(site[site >= 0]), (site < 0) & (target % len(KINDS) == COURIER)
        if chains.transit:
            shares = [((site >= 0) & by_link(by_transit, problem.jobs.warehouse, site)).mean()]
        else:
            shares = [by_courier.mean()] * chains.couriers + [(site >= 0).mean()] * chains.trucks
        is_twin = any(
            (target != each.target).mean() < _FEW and np.array_equal(sites, each.sites) for each in found
        )
        if not is_twin and (chains.must_ride or min(shares, default=1) > _FEW):
            found.append(Proposal(("proposal", len(found)), target, by_transit, sites))
            yield found[-1]


def _tilted(
    problem: DesignProblem, estimates: Estimates, trunks: Trunks
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each block's fleet, and the trunks."""
    chains, blocks = trunks.chains, estimates.blocks
    if not (problem.sites and (chains.trucks or chains.transit)):
        for bias in _VAN_TILTS if chains.couriers else _VAN_TILTS[:1]:
            yield estimates.best_direct(chains, bias)[1], trunks.by_transit
        return
    by_transit, sites = cheaper_trunks(problem, estimates, chains), np.arange(problem.sites)
    via, fleet = estimates.through(chains, by_transit, sites)
    direct, direct_fleet = estimates.best_direct(chains)
    zone, rows = _zones(problem, blocks), np.arange(len(direct))
    summed = csr_array((blocks.jobs.astype(float), (zone, rows)))
    link = np.where(by_transit, estimates.link[1], estimates.link[0])
    sends = np.array(
        [np.isfinite(via[blocks.warehouse == each]).any(axis=0) for each in range(problem.warehouses)]
    )
    opening = problem.opening + (link * sends).sum(axis=0)
    room = problem.room
    if not chains.trucks:
        room = np.minimum(room, (np.where(sends, trunks.reach.room, 0)).sum(axis=0))
    for fixed_tilt, direct_tilt in _TILTS[
        : 2 if problem.sites <= _FEW_SITES else 3 if chains.must_ride else None
    ]:
        tilted = direct * (1 if chains.must_ride else direct_tilt)
        saving = summed @ np.maximum(tilted[:, None] - via, 0)
        site = _locate(
            problem, summed @ tilted, saving, np.bincount(zone, blocks.size), opening * fixed_tilt, room
        )[zone]
        is_via = (site >= 0) & (via[rows, site] < tilted)
        if np.isinf(room).all() and len(chosen := np.unique(site[is_via])):
            site = chosen[via[:, chosen].argmin(axis=1)]
            is_via = via[rows, site] < tilted
        yield np.where(is_via, fleet[rows, site], direct_fleet), by_transit


def cheaper_trunks(problem: DesignProblem, estimates: Estimates, chains: Chains) -> np.ndarray:
    """(warehouses, sites) whether transit would save the jobs that gain by a site more than a truck."""
    if not (chains.trucks and chains.transit):
        return np.full((problem.warehouses, problem.sites), chains.transit)
    direct = estimates.best_direct(chains)[0]
    by_transit = np.empty((problem.warehouses, problem.sites), bool)
    for warehouse in range(problem.warehouses):
        own = estimates.blocks.warehouse == warehouse
        gains = np.maximum(1.3 * direct[own, None] - estimates.via[:, own], 0)
        truck, transit = (gains * estimates.blocks.jobs[own, None]).sum(axis=1)
        by_transit[warehouse] = (transit > 0) & (
            transit - estimates.link[1, warehouse] > truck - estimates.link[0, warehouse]
        )
    return by_transit


def _zones(problem: DesignProblem, blocks: Blocks) -> np.ndarray:
    """Each block's point of demand: a cell's jobs from one warehouse, in parts that a depot has room for."""
    jobs = problem.jobs
    cells = int(np.interp(len(jobs), _JOBS, _CELLS))
    cell = grid_cells(pd.DataFrame(jobs.doors, columns=["lat", "lon"]), cells)[jobs.door]
    table = pd.DataFrame({"cell": cell, "warehouse": jobs.warehouse, "collects": jobs.collects})
    table = table.iloc[blocks.typical].reset_index(drop=True)
    most = max(problem.room.min() / 3, jobs.size.sum() / _MOST_POINTS)
    before = pd.Series(blocks.size).groupby(table.groupby(list(table)).ngroup()).cumsum() - blocks.size
    return table.assign(part=before // most).groupby([*table, "part"]).ngroup().to_numpy()


def _locate(
    problem: DesignProblem,
    direct: np.ndarray,
    saving: np.ndarray,
    size: np.ndarray,
    opening: np.ndarray,
    room: np.ndarray,
) -> np.ndarray:
    """Each point's site, or -1. Direct tours are one more site, which is free and always open."""
    useful = np.flatnonzero((saving.sum(axis=0) > opening) & (room > 0))
    if not len(useful):
        return np.full(len(direct), -1)
    if len(useful) == 1 and size.sum() <= room[useful[0]]:
        return np.where(saving[:, useful[0]] > 0, useful[0], -1)
    costs = np.c_[
        np.where(saving[:, useful] > 0, (direct[:, None] - saving[:, useful]).clip(0), np.inf), direct
    ]
    existing = np.r_[np.flatnonzero(~problem.is_new[useful]), len(useful)]
    count = problem.scenario.depots.count
    choose = partial(
        choose_sites,
        costs,
        None if count is None else min(count + len(existing), costs.shape[1]),
        opening_cost=np.append(opening[useful], 0),
        existing=existing,
        seed=problem.scenario.seed,
    )
    # Capacities seldom bind, and the search is far quicker without them.
    effort = float(np.interp(len(problem.jobs), _JOBS, _EFFORT))
    site, limits = choose(effort=effort).assignment, np.append(room[useful], np.inf)
    if (np.bincount(site, size, len(limits)) > limits).any():
        site = choose(demand=size, candidate_capacity=limits, effort=_EFFORT[0]).assignment
    return np.append(useful, -1)[site]
