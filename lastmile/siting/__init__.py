"""Depots (FLP) and relay chains (FLPO): in the plane, on a cost matrix and on roads."""

from lastmile.siting.depots import place_depots
from lastmile.siting.relays import place_relays
from lastmile.siting.sites import choose_sites

__all__ = ["choose_sites", "place_depots", "place_relays"]
