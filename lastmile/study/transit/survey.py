"""Which of a network's sites a study searches among, and what transit offers each."""

import numpy as np

from lastmile.study.model.day import Day
from lastmile.study.model.network import Network
from lastmile.study.model.options import Chains
from lastmile.study.model.reading import SITES_A_DEPOT
from lastmile.study.model.sites import thinned
from lastmile.study.model.skims import Skims
from lastmile.study.transit.service import TransitService
from lastmile.study.transit.skimming import skim

_MOST_SITES = 300


def survey(network: Network, day: Day, chains: Chains) -> tuple[Network, TransitService | None, Skims]:
    """The network with a few hundred sites, spread out, that most parcels can ride to, and their skims.

    There is no service unless the `chains` include transit, and there are no sites unless they have depots.
    """
    if not chains.has_depots:
        network = network.with_sites(np.empty(0, int))
    parcels_by_lane = np.bincount(day.parcels["lane"])
    service = TransitService(network, day) if chains.transit and network.scenario.has_transit else None
    if service is None:
        skims = Skims.empty(len(parcels_by_lane), len(network.warehouses), len(network.sites))
    else:
        skims = skim(service)
    cost = np.where(skims.is_served, skims.per_size, 0).mean(axis=0)
    # The cost stays below 1, so it decides only between sites that as many parcels reach.
    merit = parcels_by_lane @ np.isfinite(skims.earliest) - cost / (1 + cost)
    most = max(_MOST_SITES, SITES_A_DEPOT * (network.scenario.depots.count or 0))
    kept = thinned(network.sites, merit, most)
    return network.with_sites(kept), service and service.with_sites(kept), skims.at(kept)
