"""Whole solutions, proposed by fixed-charge facility location on the estimated costs."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lastmile.siting import choose_sites
from lastmile.study.model.fleets import NO_SITE
from lastmile.study.model.grid import grid_cells
from lastmile.study.model.options import Chains, Option
from lastmile.study.model.problem import DayProblem
from lastmile.study.model.trunks import Trunks, by_link
from lastmile.study.model.vehicles import Role
from lastmile.study.search.blocks import Blocks, group_numbers, parts_within
from lastmile.study.search.estimates import TRANSIT, TRUCK, Estimates
from lastmile.study.search.parameters import SearchParameters


class Proposal(NamedTuple):
    """A solution or a change of one, before its tours are planned.

    Attributes:
        label: tells it from other proposals, so that none is tried twice.
        target: a fleet for each job, or `NO_FLEET` to leave the job as it is.
        is_transit: the trunk of each link, as in `Trunks`.
        sites: those that may be used.
    """

    label: tuple[object, ...]
    target: np.ndarray
    is_transit: np.ndarray
    sites: np.ndarray


def proposals(
    problem: DayProblem, estimates: Estimates, trunks: Trunks, parameters: SearchParameters
) -> Iterator[Proposal]:
    """Distinct proposals, the likeliest first, that make real use of what sets the option apart.

    The others belong to an option with fewer chains, and the local search finds the few jobs that gain.
    """
    found: list[Proposal] = []
    for block_target, is_transit in _biased(problem, estimates, trunks, parameters):
        target = block_target[estimates.blocks.of_job]
        site = problem.fleets.site[target]
        proposal = Proposal(("proposal", len(found)), target, is_transit, np.unique(site[site >= 0]))
        is_repeat = any(_are_alike(proposal, other, parameters) for other in found)
        if not is_repeat and _own_share(problem, trunks.option, proposal) > parameters.least_difference:
            found.append(proposal)
            yield proposal


def cheaper_trunks(
    problem: DayProblem, estimates: Estimates, chains: Chains, parameters: SearchParameters
) -> np.ndarray:
    """(warehouses, sites) whether transit would save the jobs that gain by a site more than a truck."""
    is_transit = np.full((problem.warehouses, problem.sites), chains.transit)
    if not (chains.trucks and chains.transit):
        return is_transit
    direct = parameters.trunk_bias * estimates.best_direct(chains)[0]
    for warehouse in range(problem.warehouses):
        is_own = estimates.blocks.warehouse == warehouse
        gains = np.maximum(direct[is_own, None] - estimates.via[:, is_own], 0)
        gain = (gains * estimates.blocks.jobs[is_own, None]).sum(axis=1)
        net = gain - estimates.link[:, warehouse]
        is_transit[warehouse] = (gain[TRANSIT] > 0) & (net[TRANSIT] > net[TRUCK])
    return is_transit


def _are_alike(one: Proposal, other: Proposal, parameters: SearchParameters) -> bool:
    differing = (one.target != other.target).mean()
    has_same_links = np.array_equal(one.sites, other.sites) and np.array_equal(
        one.is_transit, other.is_transit
    )
    return bool(differing < parameters.least_difference and has_same_links)


def _own_share(problem: DayProblem, option: Option, proposal: Proposal) -> float:
    """The share of the jobs that take the chain which the option has over simpler ones."""
    if option.all_parcels:
        return 1
    site = problem.fleets.site[proposal.target]
    if option.chains.transit:
        return float(((site >= 0) & by_link(proposal.is_transit, problem.jobs.warehouse, site)).mean())
    shares = [1.0]
    if option.chains.couriers:
        shares.append((problem.fleets.role[proposal.target] == Role.COURIER).mean())
    if option.chains.trucks:
        shares.append((site >= 0).mean())
    return min(shares)


def _biased(
    problem: DayProblem, estimates: Estimates, trunks: Trunks, parameters: SearchParameters
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each block's fleet and each link's trunk, under each bias of the estimates."""
    option = trunks.option
    chains = option.chains
    if not (problem.sites and chains.has_depots):
        for bias in parameters.van_biases if chains.couriers else parameters.van_biases[:1]:
            yield estimates.best_direct(chains, bias)[1], trunks.is_transit
        return

    is_transit = cheaper_trunks(problem, estimates, chains, parameters)
    biases = _location_biases(problem, option, parameters)
    yield from _located(problem, estimates, trunks, is_transit, biases, parameters)
    if chains.trucks and chains.transit:
        # A warehouse saves its truck only if all its links go by transit, which no link sees by itself.
        for warehouse in _likeliest_without_trucks(problem, estimates, chains)[: parameters.transit_starts]:
            without_trucks = is_transit.copy()
            without_trucks[warehouse] = True
            yield from _located(problem, estimates, trunks, without_trucks, biases[-1:], parameters)


def _likeliest_without_trucks(problem: DayProblem, estimates: Estimates, chains: Chains) -> np.ndarray:
    """The warehouses from which anything can ride, by how little their jobs would lose with no trucks."""
    blocks = estimates.blocks
    direct = estimates.best_direct(chains)[0]
    least = np.minimum(estimates.via.min(axis=2), direct)
    loss = np.bincount(blocks.warehouse, blocks.jobs * (least[TRANSIT] - least[TRUCK]), problem.warehouses)
    can_ride = np.unique(blocks.warehouse[least[TRANSIT] < direct])
    return can_ride[np.argsort(loss[can_ride], kind="stable")]


def _located(
    problem: DayProblem,
    estimates: Estimates,
    trunks: Trunks,
    is_transit: np.ndarray,
    biases: list[tuple[float, float]],
    parameters: SearchParameters,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each block's fleet with these trunks, under each pair of factors on fixed costs and direct tours."""
    chains = trunks.option.chains
    blocks = estimates.blocks
    rows = np.arange(len(blocks))
    via, via_fleet = estimates.through(chains, is_transit, np.arange(problem.sites))
    direct, direct_fleet = estimates.best_direct(chains)
    point = _demand_points(problem, blocks, parameters)
    by_point = csr_array((blocks.jobs.astype(float), (point, rows)))
    size = np.bincount(point, blocks.size)
    could_send = np.array(
        [np.isfinite(via[blocks.warehouse == each]).any(axis=0) for each in range(problem.warehouses)]
    )
    opening = problem.opening + (estimates.link_costs(is_transit) * could_send).sum(axis=0)
    room = problem.room
    if not chains.trucks:
        room = np.minimum(room, np.where(could_send, trunks.skims.room, 0).sum(axis=0))

    for fixed_bias, direct_bias in biases:
        biased = direct * direct_bias
        saving = by_point @ np.maximum(biased[:, None] - via, 0)
        site = _locate(problem, by_point @ biased, saving, size, opening * fixed_bias, room, parameters)
        site = site[point]
        is_via = (site >= 0) & (via[rows, site] < biased)
        chosen = np.unique(site[is_via])
        if np.isinf(room).all() and len(chosen):
            site = chosen[via[:, chosen].argmin(axis=1)]
            is_via = via[rows, site] < biased
        yield np.where(is_via, via_fleet[rows, site], direct_fleet), is_transit


def _location_biases(
    problem: DayProblem, option: Option, parameters: SearchParameters
) -> list[tuple[float, float]]:
    biases = list(parameters.location_biases)
    if problem.sites <= parameters.few_sites:
        biases = biases[:2]
    if option.all_parcels:  # direct tours bear a penalty already
        biases = [(fixed, 1.0) for fixed in dict.fromkeys(fixed for fixed, _ in biases)]
    return biases


def _demand_points(problem: DayProblem, blocks: Blocks, parameters: SearchParameters) -> np.ndarray:
    """Each block's point of demand: a cell's jobs from one warehouse, in parts that a depot has room for."""
    jobs = problem.jobs
    cells = int(np.interp(len(jobs), parameters.location_jobs, parameters.location_cells))
    cell = grid_cells(pd.DataFrame(jobs.doors, columns=["lat", "lon"]), cells)[jobs.door]
    traits = {"cell": cell, "warehouse": jobs.warehouse, "collects": jobs.collects}
    alike = group_numbers({name: values[blocks.typical] for name, values in traits.items()})
    largest = max(problem.room.min() / 3, jobs.size.sum() / parameters.location_points)
    return parts_within(alike, blocks.size, largest)


def _locate(
    problem: DayProblem,
    direct: np.ndarray,
    saving: np.ndarray,
    size: np.ndarray,
    opening: np.ndarray,
    room: np.ndarray,
    parameters: SearchParameters,
) -> np.ndarray:
    """Each point's site, or `NO_SITE`. Direct tours are one more facility, which is free and always open."""
    useful = np.flatnonzero((saving.sum(axis=0) > opening) & (room > 0))
    if not len(useful):
        return np.full(len(direct), NO_SITE)
    if len(useful) == 1 and size.sum() <= room[useful[0]]:
        return np.where(saving[:, useful[0]] > 0, useful[0], NO_SITE)
    via = np.where(saving[:, useful] > 0, (direct[:, None] - saving[:, useful]).clip(0), np.inf)
    costs = np.c_[via, direct]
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
    effort = float(np.interp(len(problem.jobs), parameters.location_jobs, parameters.location_effort))
    facility = choose(effort=effort).assignment
    limits = np.append(room[useful], np.inf)
    if (np.bincount(facility, size, len(limits)) > limits).any():
        least_effort = parameters.location_effort[0]
        facility = choose(demand=size, candidate_capacity=limits, effort=least_effort).assignment
    return np.append(useful, NO_SITE)[facility]
