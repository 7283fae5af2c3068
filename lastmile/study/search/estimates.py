"""What a job would cost with each chain, by continuous approximation. These propose; real tours decide."""

from dataclasses import replace

import numpy as np

from lastmile.study.model import rules
from lastmile.study.model.options import OPTIONS, Chains
from lastmile.study.model.problem import DayProblem
from lastmile.study.model.skims import Skims
from lastmile.study.model.trunks import Trunks
from lastmile.study.search.blocks import Blocks
from lastmile.study.search.density import Density, density, load_near_sites
from lastmile.study.search.parameters import SearchParameters
from lastmile.tours.problem import break_seconds

TRUCK, TRANSIT = range(2)
"""The two trunks, as the first index of the estimates."""

_PAIRS_AT_ONCE = 500_000


class Estimates:
    """A job pays its stop, the way from the last door, and its share of a full tour's way out and back.

    Depots pool all warehouses, so their doors lie closer together than those of a direct tour. Costs are
    those of one job of a block.

    Attributes:
        direct: (blocks, columns of `Fleets.direct`) the cost straight from its warehouse.
        via: (trunks, blocks, sites) the cost through a depot, without the fixed costs of depot and link.
        link: (trunks, warehouses, sites) the fixed cost of a link.
    """

    def __init__(
        self,
        problem: DayProblem,
        blocks: Blocks,
        skims: Skims,
        parameters: SearchParameters,
        *,
        all_parcels: bool = False,
    ) -> None:
        self._problem = problem
        self.blocks = blocks
        option = replace(OPTIONS["best"], all_parcels=all_parcels)
        by_truck = Trunks.uniform(option, skims, is_transit=False)
        by_transit = Trunks.uniform(option, skims, is_transit=True)
        rows = np.arange(len(blocks))
        own_doors = density(problem, blocks, problem.jobs.warehouse, parameters)
        self.direct = self._toured(by_truck, rows, problem.fleets.direct[blocks.warehouse], own_doors)

        self.link, per_size = _trunk_costs(problem, skims, parameters)
        self.via = np.empty((2, len(blocks), problem.sites), np.float32)
        self._column = np.zeros(self.via.shape, np.int8)
        pooled_doors = density(problem, blocks, np.zeros(len(problem.jobs), int), parameters)
        for part in np.array_split(rows, 1 + len(rows) * problem.sites // _PAIRS_AT_ONCE):
            size = problem.jobs.size[blocks.typical[part], None]
            for trunk, trunks in ((TRUCK, by_truck), (TRANSIT, by_transit)):
                costs = self._from_sites(trunks, part, pooled_doors)
                self._column[trunk, part] = costs.argmin(axis=0)
                self.via[trunk, part] = costs.min(axis=0) + size * per_size[trunk, blocks.warehouse[part]]

    def best_direct(self, chains: Chains, van_bias: float = 1) -> tuple[np.ndarray, np.ndarray]:
        """Each block's cost and fleet with no depot. A van's cost counts `van_bias` times in the choice."""
        rows = np.arange(len(self.blocks))
        column = np.zeros(len(rows), int)
        if chains.couriers:
            courier = 1 + self.direct[:, 1:].argmin(axis=1)
            column = np.where(self.direct[rows, courier] < van_bias * self.direct[:, 0], courier, 0)
        return self.direct[rows, column], self._problem.fleets.direct[self.blocks.warehouse, column]

    def through(
        self, chains: Chains, is_transit: np.ndarray, sites: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """(blocks, those sites) the cost and the fleet there. `is_transit` is (warehouses, those sites)."""
        by_transit = is_transit[self.blocks.warehouse]
        via = self.via[:, :, sites]
        column = self._column[:, :, sites]
        cost = np.where(
            by_transit,
            via[TRANSIT] if chains.transit else np.inf,
            via[TRUCK] if chains.trucks else np.inf,
        )
        fleets = self._problem.fleets.at_sites[sites, np.where(by_transit, column[TRANSIT], column[TRUCK])]
        return cost, fleets

    def fleets_via(self, trunk: int, blocks: np.ndarray, site: int) -> np.ndarray:
        """The fleet of the site that would take each of these blocks."""
        return self._problem.fleets.at_sites[site, self._column[trunk, blocks, site]]

    def link_costs(self, is_transit: np.ndarray) -> np.ndarray:
        """(warehouses, sites) the fixed cost of each link with that trunk."""
        return np.where(is_transit, self.link[TRANSIT], self.link[TRUCK])

    def _from_sites(self, trunks: Trunks, rows: np.ndarray, doors: Density) -> np.ndarray:
        """(columns of `Fleets.at_sites`, those blocks, sites) the cost of each last leg."""
        problem = self._problem
        typical = self.blocks.typical[rows, None]
        costs = np.full((problem.fleets.at_sites.shape[1], len(rows), problem.sites), np.inf)
        for column, fleets in enumerate(problem.fleets.at_sites.T[:-1]):
            costs[column] = self._toured(trunks, rows, fleets[None], doors)
        costs[:, :, problem.is_locker] = np.inf
        if problem.jobs.collects[typical].any():
            costs[-1] = rules.terms(problem, trunks, typical, problem.fleets.lockers)["cost"]
        return costs

    def _toured(self, trunks: Trunks, rows: np.ndarray, fleets: np.ndarray, doors: Density) -> np.ndarray:
        """The cost of the blocks `rows` on the tours of `fleets`, which is (those blocks or 1, any)."""
        problem = self._problem
        typical = self.blocks.typical[rows, None]
        size = problem.jobs.size[typical]
        vehicle = problem.vehicles[fleets]
        terms = rules.terms(problem, trunks, typical, fleets)
        alone = rules.alone(problem, typical, fleets)
        out, back = problem.hops_between(typical, fleets)
        round_m = alone.metres
        round_s = out["seconds"].astype(float) + back["seconds"]
        spacing_m = np.minimum(doors.spacing_m[rows, None], round_m)
        spacing_s = np.minimum(spacing_m * problem.door_pace[fleets], round_s)
        door_size = doors.door_size[rows, None]
        stop_s = vehicle["stop_s"] + terms["parking_s"]
        own_s = terms["service_s"] + vehicle["parcel_loading_s"] * problem.jobs.count[typical]

        # The load of a tour is bound by its time, its range, the demand nearby and the vehicle.
        until_back_s = terms["due"] - terms["release"] + back["seconds"]
        tour_s = np.minimum(vehicle["longest_s"], until_back_s)
        door_s = np.maximum(stop_s + spacing_s + own_s * door_size / size, 1)
        in_time = (tour_s - vehicle["loading_s"] - round_s) / door_s
        in_range = (vehicle["longest_m"] - round_m) / np.maximum(spacing_m, 1)
        reached = np.fmax(np.minimum(in_time, in_range), 1) * door_size
        nearby = doors.within(rows, round_m / 4)
        load = np.maximum(np.minimum(np.minimum(reached, nearby), vehicle["capacity"]), size)

        per_m = vehicle["cost_per_m"]
        per_s = vehicle["cost_per_s"]
        at_door = per_m * spacing_m + per_s * (spacing_s + stop_s)
        linehaul_s = vehicle["loading_s"] + round_s - spacing_s
        work_s = linehaul_s + load / door_size * door_s
        linehaul_s += break_seconds(vehicle, work_s) + np.maximum(vehicle["min_paid_s"] - work_s, 0)
        linehaul = vehicle["cost_per_tour"] + per_m * (round_m - spacing_m) + per_s * linehaul_s
        shares = size * (linehaul / load + at_door / np.minimum(door_size, load))
        return terms["cost"] + per_s * own_s + shares


def _trunk_costs(
    problem: DayProblem, skims: Skims, parameters: SearchParameters
) -> tuple[np.ndarray, np.ndarray]:
    """(trunks, warehouses, sites) the fixed cost of a link, and its cost for each unit of size."""
    truck = problem.truck
    jobs = problem.jobs
    round_trip = problem.truck_round_costs
    detour_m = parameters.truck_detour_share * problem.scenario.depots.radius_m
    detour = round_trip * np.minimum(detour_m / np.maximum(problem.truck_round_m, 1), 1)
    load = np.clip(load_near_sites(problem, parameters), jobs.size.mean(), truck["capacity"])
    truck_call = truck["cost_per_s"] * truck["stop_s"] + detour
    truck_linehaul = truck["cost_per_tour"] + truck["cost_per_s"] * truck["loading_s"] + round_trip - detour
    handling = problem.truck_handling * jobs.count.sum() / jobs.size.sum()
    # A link leaves half a container empty on average, and shares a half-empty run with another link.
    empty_room = skims.per_run / 4 + skims.per_container / 2
    fixed = np.stack([truck_call, empty_room])
    per_size = np.stack([truck_linehaul / load + handling, skims.per_container / skims.container])
    return fixed, per_size
