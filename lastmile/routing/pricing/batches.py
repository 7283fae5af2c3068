"""Commodities that share a shortest-path search, packed into batches that vectorise."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lastmile.routing.model.arrays import expand
from lastmile.routing.model.tariff import per_priority
from lastmile.routing.pricing.commodities import Commodities
from lastmile.routing.pricing.reduced_graph import ReducedGraph

WIDTH = 32


class Batch(NamedTuple):
    """The labels that one forward pass computes together at each state.

    A *source* is a set of entry states with one size, priority and set of rules; commodities that differ
    only in destination or deadline share it. It has one label, or, if its changes are limited, one for each
    number of changes made so far: a change then moves `stride` labels on. Without a limit `stride` is 0.
    `size`, `priority` and `modes` are (labels,).
    """

    sources: int
    stride: int
    size: np.ndarray
    priority: np.ndarray
    modes: np.ndarray
    entry_state: np.ndarray
    """Ascending."""
    entry_label: np.ndarray
    entry_cost: np.ndarray
    commodity: np.ndarray
    commodity_source: np.ndarray


def pack_batches(graph: ReducedGraph, commodities: Commodities, chosen: np.ndarray) -> list[Batch]:
    """Batches for the `chosen` commodities, less those that can board nowhere."""
    start, entry = graph.entry_start, graph.entry_state
    chosen = chosen[np.diff(start)[graph.start_of[chosen]] > 0]
    if not len(chosen):
        return []
    used, way = np.unique(graph.start_of[chosen], return_inverse=True)
    entries = [slice(start[pair], start[pair + 1]) for pair in used]
    keys = [entry[rows].tobytes() + graph.entry_cost[rows].tobytes() for rows in entries]
    # A limit too high for a batch is relaxed here and enforced when a path is traced.
    limit = commodities.max_transfers[chosen]
    table = pd.DataFrame(
        {
            "layers": np.where(limit < WIDTH, limit + 1, 0).astype(int),
            "first": np.array([entry[rows].min() for rows in entries])[way],
            "entries": pd.factorize(np.array(keys, object))[0][way],
            **{name: getattr(commodities, name)[chosen] for name in ("size", "priority", "modes")},
        }
    )
    source = table.groupby(list(table)).ngroup().to_numpy()
    order = np.argsort(source, kind="stable")
    chosen, source = chosen[order], source[order]
    source_start = np.searchsorted(source, np.arange(source[-1] + 2))
    layers_of = table["layers"].to_numpy()[order][source_start[:-1]]
    batches = []
    for layers in np.unique(layers_of):
        alike = np.flatnonzero(layers_of == layers)
        per_batch = WIDTH // max(layers, 1)
        for sources in np.split(alike, range(per_batch, len(alike), per_batch)):
            members = slice(source_start[sources[0]], source_start[sources[-1] + 1])
            sample = chosen[source_start[sources]]
            label, row = expand(start[graph.start_of[sample]], start[graph.start_of[sample] + 1])
            by_state = np.argsort(entry[row], kind="stable")
            entry_cost = per_priority(
                graph.entry_cost[row], commodities.size[sample[label]], commodities.priority[sample[label]]
            )
            traits = (
                np.tile(trait[sample], max(layers, 1))
                for trait in (commodities.size, commodities.priority, commodities.modes)
            )
            batches.append(
                Batch(
                    len(sources),
                    len(sources) if layers else 0,
                    next(traits),
                    next(traits),
                    next(traits),
                    entry[row][by_state],
                    label[by_state],
                    entry_cost[by_state],
                    chosen[members],
                    source[members] - sources[0],
                )
            )
    return batches


def single_out(batches: list[Batch], is_single: np.ndarray) -> list[Batch]:
    """The batches, with each of the commodities that the mask marks in a batch of its own."""
    found = []
    for batch in batches:
        stays = ~is_single[batch.commodity]
        if stays.any():
            found.append(
                batch._replace(
                    commodity=batch.commodity[stays], commodity_source=batch.commodity_source[stays]
                )
            )
        for commodity, source in zip(batch.commodity[~stays], batch.commodity_source[~stays], strict=True):
            labels = np.arange(source, len(batch.size), batch.sources)
            enters = batch.entry_label == source
            found.append(
                Batch(
                    1,
                    min(batch.stride, 1),
                    batch.size[labels],
                    batch.priority[labels],
                    batch.modes[labels],
                    batch.entry_state[enters],
                    np.zeros(enters.sum(), np.int64),
                    batch.entry_cost[enters],
                    np.array([commodity]),
                    np.zeros(1, np.int64),
                )
            )
    return found
