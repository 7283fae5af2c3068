"""Depots (FLP) and relay chains (FLPO): in the plane, on a cost matrix and on roads."""

from lastmile.siting.sites import choose_sites

__all__ = ["choose_sites"]
