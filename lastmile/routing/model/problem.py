"""Everything that a plan is judged against, checked and in one form."""

import itertools
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gtfs_import import Timetable
from gtfs_import.modes import MODES
from gtfs_import.timetable import RUN_KEYS
from lastmile.routing.model.arrays import no_rows, pair_rows
from lastmile.routing.model.clock import local_times
from lastmile.routing.model.goods import Apart, class_bits
from lastmile.routing.model.rules import Rules
from lastmile.routing.model.tariff import PER_PARCEL, Tariff, per_priority
from lastmile.routing.model.transfers import rule_seconds

TOLERANCE = 1e-9  # sizes such as 0.1 do not add up exactly
ANY_MODE = (1 << len(MODES)) - 1


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A routing problem. Stops, calls and places are referred to by row; times are the timetable's seconds.

    Attributes:
        vehicle_capacity: that of vehicles which no rule covers, or None.
        capacity: from each call to the next; inf for no limit.
        handling: for each stop `handles`, `store`, `storage`: see `transfers.read_handling`.
        links: the allowed changes: see `transfers.change_links`.
        places: the parcels' distinct places: `stop` (-1 for an address), `lat`, `lon`. One may be blank.
        parcels: `parcel_id`, `source_id`, `origin` and `destination` (places), `ready`, `deadline`, `size`,
            `priority`, `max_transfers`, `modes`, and `direct_s`, `direct_km` for going with no vehicle.
            A missing limit is inf. It may have `undelivered_cost`, `end_set`, `goods`, and for the contents
            of containers `container_id` and `share`.
        first_legs, last_legs: `place`, `stop`, `seconds`, `distance_km`, sorted by place.
        door_mode, last_mode: how first and last legs are travelled.
        lead_time_s: the least time between the end of a first leg and the vehicle's departure.
        counts_first_stop: whether that wait fills storage. It did not in plans of format 1.
        ends: other places to end than a destination: `end_id`, `place`, `capacity`.
        end_options: the ends open to each `end_set`: `end`, its `cost` a parcel, and the `seconds` it adds.
        end_directs: the ways from an `origin` to an `end` with no vehicle: `seconds`, `distance_km`.
        apart: the groups of classes in `goods` that may not be aboard a vehicle together.
        most_handled: for each call, how many parcels or containers may be put on and off there; or None.
    """

    timetable: Timetable
    rules: Rules
    vehicle_capacity: float | None
    capacity: np.ndarray
    handling: pd.DataFrame
    links: pd.DataFrame
    places: pd.DataFrame
    parcels: pd.DataFrame
    first_legs: pd.DataFrame
    last_legs: pd.DataFrame
    door_mode: str
    last_mode: str
    lead_time_s: int = 0
    counts_first_stop: bool = True
    tariff: Tariff = field(default_factory=Tariff)
    ends: pd.DataFrame = field(default_factory=lambda: no_rows(end_id=str, place=int, capacity=float))
    end_options: pd.DataFrame = field(
        default_factory=lambda: no_rows(end_set=int, end=int, cost=float, seconds=float)
    )
    end_directs: pd.DataFrame = field(
        default_factory=lambda: no_rows(origin=int, end=int, seconds=float, distance_km=float)
    )
    apart: Apart = ()
    most_handled: np.ndarray | None = None

    def column(self, name: str, default: float) -> np.ndarray:
        """A column that the parcels may lack."""
        return self.parcels[name].to_numpy() if name in self.parcels else np.full(len(self.parcels), default)

    @cached_property
    def is_door(self) -> np.ndarray:
        return is_door(self.places)

    @cached_property
    def leaving_cost(self) -> np.ndarray:
        """The cost of leaving each parcel undelivered, for each unit of its priority."""
        costs, stated = self.tariff.costs, self.column("undelivered_cost", np.nan)
        if costs is not None and costs.undelivered is not None:
            stated = np.where(np.isnan(stated), costs.undelivered, stated)
        as_time = self.tariff.per_minute * self.rules.undelivered_penalty_min
        return np.where(np.isnan(stated), as_time, stated / self.parcels["priority"].to_numpy())

    @cached_property
    def direct_cost(self) -> np.ndarray:
        """The same for taking no vehicle; inf where that is not possible in time."""
        parcels, rates = self.parcels, self.direct_rates()
        seconds = parcels["direct_s"].to_numpy() + self.column("end_s", 0)
        in_time = parcels["ready"].to_numpy() + seconds <= self.latest
        rates[:, PER_PARCEL] += self.column("end_cost", 0)
        charged = per_priority(rates, parcels["size"].to_numpy(), parcels["priority"].to_numpy())
        return np.where(
            in_time, self.tariff.per_minute * (np.where(in_time, seconds, 0) / 60) + charged, np.inf
        )

    def direct_rates(self) -> np.ndarray:
        """(parcels, 3) charges for going the whole way by a first or last leg."""
        km, moves = self.parcels["direct_km"].to_numpy(), self.parcels["direct_s"].to_numpy() > 0
        from_door = self.is_door[self.parcels["origin"]]
        as_first = self.tariff.of_legs("first", km, moves & from_door)
        return as_first + self.tariff.of_legs("last", km, moves & ~from_door)

    def ending_at(self, end: np.ndarray) -> "Problem":
        """The problem in which each parcel's destination is its `end`, or stays its own where that is -1.

        Its parcels also have `end_s` and `end_cost`, which are NaN if the end is not open to them.
        """
        if self.ends.empty:
            return self
        parcels, options, directs, own = self.parcels, self.end_options, self.end_directs, end < 0
        option = options.reindex(pair_rows(options["end_set"], options["end"], parcels["end_set"], end))
        direct = directs.reindex(pair_rows(directs["origin"], directs["end"], parcels["origin"], end))
        parcels = parcels.assign(
            destination=np.where(own, parcels["destination"], self.ends["place"].to_numpy()[end]),
            direct_s=np.where(own, parcels["direct_s"], direct["seconds"].fillna(np.inf)),
            direct_km=np.where(own, parcels["direct_km"], direct["distance_km"].fillna(0)),
            end_s=np.where(own, 0, option["seconds"]),
            end_cost=np.where(own, 0, option["cost"]),
        )
        return replace(self, parcels=parcels)

    @cached_property
    def latest(self) -> np.ndarray:
        """The last second at which each parcel may be delivered."""
        return np.minimum(self.parcels["deadline"], self.parcels["ready"] + self.rules.horizon_s).to_numpy()

    @cached_property
    def storage(self) -> np.ndarray:
        """The storage limit that applies at each stop."""
        return self.handling["storage"].to_numpy()[self.handling["store"]]

    @cached_property
    def allowed_modes(self) -> np.ndarray:
        """For each parcel, a bit for each mode that it may take."""
        return mode_bits(self.parcels["modes"])

    @cached_property
    def goods(self) -> np.ndarray:
        """For each parcel, a bit for each of its classes that is kept apart from another."""
        if "goods" not in self.parcels:
            return np.zeros(len(self.parcels), np.int64)
        return class_bits(self.parcels["goods"], self.apart)

    @cached_property
    def call_modes(self) -> np.ndarray:
        """For each call, the bit of its vehicle's mode."""
        return mode_bits(self.timetable.vehicles["mode"])[self.timetable.calls["vehicle"]]

    def parcel_table(self) -> pd.DataFrame:
        """The parcels as users know them: with stop ids, local times, and blanks for missing limits."""
        parcels, stop_ids = self.parcels, np.append(self.timetable.stops["stop_id"].to_numpy(object), "")
        table = parcels[["parcel_id", "source_id"]].copy()
        for end in ("origin", "destination"):
            places = self.places.iloc[parcels[end]]
            table[end] = stop_ids[places["stop"]]
            table[[f"{end}_lat", f"{end}_lon"]] = places[["lat", "lon"]].to_numpy()
        return table.assign(
            **{name: local_times(self.timetable, parcels[name].to_numpy()) for name in ("ready", "deadline")},
            size=parcels["size"],
            priority=parcels["priority"],
            max_transfers=parcels["max_transfers"].replace(np.inf, np.nan),
            modes=parcels["modes"],
            **{
                name: parcels[name]
                for name in ("undelivered_cost", "goods", "container_id", "share")
                if name in parcels
            },
        )

    def link_rows(self, from_stop: np.ndarray, to_stop: np.ndarray) -> np.ndarray:
        """The row in `links` of each pair of stops, or -1."""
        return pair_rows(self.links["from_stop"], self.links["to_stop"], from_stop, to_stop)

    def change_seconds(self, alight: np.ndarray, board: np.ndarray) -> np.ndarray:
        """The least time to change from each `alight` call to its `board` call; inf if not allowed."""
        timetable, links, rules = self.timetable, self.links, self.timetable.run_transfers
        stop, vehicle = (timetable.calls[name].to_numpy() for name in ("stop", "vehicle"))
        link = self.link_rows(stop[alight], stop[board])
        if rules.empty:
            return np.append(links["seconds"], np.inf)[link]
        changes = pd.DataFrame({"from_stop": stop[alight], "to_stop": stop[board]})
        for key in RUN_KEYS:
            end, _, column = key.partition("_")
            changes[key] = timetable.vehicles[column].array.take(vehicle[alight if end == "from" else board])
        deciding = np.full(len(changes), -1)
        numbered = rules.assign(rule=np.arange(len(rules)))
        for named, alike in numbered.groupby([rules[key] != "" for key in RUN_KEYS]):
            on = ["from_stop", "to_stop", *itertools.compress(RUN_KEYS, named)]
            found = changes.merge(alike.drop_duplicates(on, keep="last")[[*on, "rule"]], how="left")
            deciding = np.maximum(deciding, found["rule"].fillna(-1).to_numpy(int))
        least_s, default_s = (np.append(links[name], np.inf)[link] for name in ("least_s", "default_s"))
        return np.where(deciding >= 0, rule_seconds(rules.iloc[deciding], least_s), default_s)

    def stays_aboard(self, alight: np.ndarray, board: np.ndarray) -> np.ndarray:
        """Whether each `alight` call ends a run that becomes the run which starts at the `board` call."""
        becomes, vehicle = self.timetable.continuations.drop_duplicates(), self.timetable.calls["vehicle"]
        ends = np.searchsorted(vehicle, becomes["from_vehicle"], "right") - 1
        return pair_rows(ends, np.searchsorted(vehicle, becomes["to_vehicle"]), alight, board) >= 0


def is_door(places: pd.DataFrame) -> np.ndarray:
    """Whether each place is an address."""
    return ((places["stop"] < 0) & places["lat"].notna()).to_numpy()


def mode_bits(texts: pd.Series) -> np.ndarray:
    """Lists such as "bus|tram" as bit sets. A blank allows every mode."""
    codes, distinct = pd.factorize(texts)
    bit = {mode: 1 << number for number, mode in enumerate(MODES)}
    bits = [
        sum(bit.get(mode, bit["other"]) for mode in text.split("|")) if text else ANY_MODE
        for text in distinct
    ]
    return np.array(bits, np.int64)[codes]
