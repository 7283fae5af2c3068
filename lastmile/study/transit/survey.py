"""Which of a network's sites a study searches among, and what transit offers each."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lastmile.study.demand.overlap import metres_to
from lastmile.study.model.day import Day
from lastmile.study.model.grid import grid_cells
from lastmile.study.model.network import Network
from lastmile.study.model.options import Chains
from lastmile.study.model.skims import Skims
from lastmile.study.transit.service import TransitService
from lastmile.study.transit.skimming import skim
from planner_io.errors import Note

_MOST_SKIMMED = 900
_MOST_SEARCHED = 300
_SITES_A_DEPOT = 6
"""However far sites are thinned, so many stay for each depot that may open."""


def survey(network: Network, day: Day, chains: Chains) -> tuple[Network, TransitService | None, Skims]:
    """The network with a few hundred sites, spread out, and their skims.

    There is no service unless the `chains` include transit, and there are no sites unless they have depots.
    """
    if not chains.has_depots:
        network = network.with_sites(np.empty(0, int))
    all_sites = network.sites
    least = _SITES_A_DEPOT * (network.scenario.depots.count or 0)
    network = network.with_sites(_thinned(all_sites, np.zeros(len(all_sites)), max(_MOST_SKIMMED, least)))
    parcels_by_lane = np.bincount(day.parcels["lane"])
    service = TransitService(network, day) if chains.transit and network.scenario.has_transit else None
    if service is None:
        skims = Skims.empty(len(parcels_by_lane), len(network.warehouses), len(network.sites))
    else:
        skims = skim(service)
    cost = np.where(skims.is_served, skims.per_size, 0).mean(axis=0)
    # The cost stays below 1, so it decides only between sites that as many parcels reach.
    merit = parcels_by_lane @ np.isfinite(skims.earliest) - cost / (1 + cost)
    kept = _thinned(network.sites, merit, max(_MOST_SEARCHED, least))
    network = network.with_sites(kept)
    network = replace(network, notes=network.notes + _left_out(all_sites, network.sites))
    return network, service and service.with_sites(kept), skims.at(kept)


def _thinned(sites: pd.DataFrame, merit: np.ndarray, most: int) -> np.ndarray:
    """The rows of the existing sites, and of the best candidates in each of `most` cells of a grid.

    A cell keeps the site with the most merit and then the most calls, and also its cheapest and its largest.
    """
    is_existing = sites["is_existing"].to_numpy(bool)
    order = np.lexsort((-sites["calls"].to_numpy(), -merit))
    order = order[~is_existing[order]]
    if len(order) <= most:
        return np.arange(len(sites))
    candidates = sites.iloc[order].set_axis(order)
    cells = candidates.groupby(grid_cells(candidates, most))
    kept = cells.head(1).index, cells["cost_per_day"].idxmin(), cells["capacity"].idxmax()
    return np.unique(np.concatenate([*kept, np.flatnonzero(is_existing)]))


def _left_out(sites: pd.DataFrame, kept: pd.DataFrame) -> list[Note]:
    dropped = sites[~sites["depot"].isin(kept["depot"])]
    if dropped.empty:
        return []
    farthest_m = metres_to(dropped, kept).max()
    message = (
        f"the search chose among {len(kept):,} of {len(sites):,} sites: in each neighbourhood the cheapest, "
        f"the largest and the best served. The others lie at most {farthest_m:,.0f} m from one of those; "
        "list fewer in depots.candidates to have each weighed"
    )
    return [Note("depots", message, code="sites_thinned")]
