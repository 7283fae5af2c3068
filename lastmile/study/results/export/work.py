"""An option as a day's work: who leaves when, what goes on and off each run, and what lies where."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas
import numpy as np
import pandas as pd

from gtfs_import.feeds.runs import by_headway
from lastmile.study.results.export import remarks
from lastmile.study.results.layers import without_geometry
from lastmile.study.results.older_times import with_seconds
from lastmile.study.results.option_plan import OptionPlan

_RIDE = ["container", "leg", "mode", "route", "vehicle_id", "from_stop", "to_stop", "depart", "arrive"]
_NOUNS = {"van": "van", "truck": "truck", "bike": "bike", "walk": "walker"}


def seconds(values: Any) -> Any:
    """As lengths of time, in whole seconds."""
    return pd.to_timedelta(np.round(values), unit="s")


@dataclass(frozen=True, eq=False)
class WorkPlan:
    """One option's tables as those who do the work need them.

    `warehouses`, `summary` and `zones` are the study's. All times are zone-aware.
    """

    option: OptionPlan
    warehouses: geopandas.GeoDataFrame
    summary: dict[str, Any]
    zones: geopandas.GeoDataFrame | None = None

    @property
    def title(self) -> str:
        return self.summary["definitions"][self.option.name]["title"]

    @cached_property
    def parcels(self) -> pd.DataFrame:
        """The option's deliveries, each with `pickup`, and a `remark` on how it misses the study's limits."""
        parcels = self.option.deliveries
        remark = remarks.of_parcels(parcels, self.option.calls)
        return parcels.assign(pickup=parcels.get("pickup", False), remark=remark)

    @cached_property
    def warehouse_names(self) -> pd.Series:
        return _distinct(self.warehouses.set_index("warehouse")["name"])

    @cached_property
    def depot_names(self) -> pd.Series:
        return _distinct(self.option.depots.set_index("depot")["name"])

    @cached_property
    def stops(self) -> pd.DataFrame:
        """`name`, `lat` and `lon` by their id, of those at which containers go on or off."""
        if self.option.plan is None:
            return pd.DataFrame({"name": pd.Series(dtype=str), "lat": 0.0, "lon": 0.0})
        stops = self.option.plan.timetable.stops.set_index("stop_id")
        stops = stops[stops.index.isin(self.rides[["from_stop", "to_stop"]].to_numpy().ravel())]
        return stops[["lat", "lon"]].assign(name=_distinct(stops["name"]))

    @cached_property
    def _timed(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The option's tours by their number, and its calls, each with its seconds and its `pickups`."""
        tours = without_geometry(self.option.tours).set_index("tour")
        tours, calls = with_seconds(tours, self.option.calls, self.summary["scenario"])
        calls = calls.assign(pickups=calls.get("pickups", 0))
        return tours.assign(pickups=calls.groupby("tour")["pickups"].sum()), calls

    @cached_property
    def tours(self) -> pd.DataFrame:
        """The option's tours by their number: vehicle by vehicle, and each vehicle's in the order of time.

        They also have `base_name`, `at_depot`, the vehicle's `label`, their `turn` in its day (such as
        "2 of 3"), the times `leaves` (once loaded) and `back`, and a `remark`.
        """
        tours = self._timed[0]
        at_depot = tours["part"] == "last leg"
        noun = np.where(tours["part"] == "first leg", "shuttle ", "") + tours["vehicle"].map(_NOUNS)
        noun = noun.mask((tours["part"] == "couriers") & (tours["vehicle"] == "van"), "courier van")
        tours = tours.assign(
            at_depot=at_depot,
            base_name=np.where(
                at_depot, tours["base"].map(self.depot_names), tours["base"].map(self.warehouse_names)
            ),
            label=(noun + " " + tours["vehicle_number"].astype(str)).str.capitalize(),
            leaves=tours["depart"] + seconds(tours["loading_s"]),
            back=tours["depart"] + seconds(tours["hours"] * 3600),
            remark=remarks.of_tours(tours, self.parcels),
        )
        vehicle = ["at_depot", "base_name", "part", "vehicle_number"]
        tours = tours.sort_values([*vehicle, "depart"], kind="stable")
        days = tours.groupby(vehicle)["depart"]
        turn = (days.cumcount() + 1).astype(str) + " of " + days.transform("size").astype(str)
        return tours.assign(turn=turn)

    @cached_property
    def calls(self) -> pd.DataFrame:
        """The option's calls, with `name` ("" for a door) and `arrive`, which is before any wait."""
        calls = self._timed[1]
        is_shuttle = calls["tour"].map(self.tours["part"]) == "first leg"
        name = np.where(
            is_shuttle, calls["place"].map(self.stops["name"]), calls["place"].map(self.depot_names)
        )
        arrive = calls["done"] - seconds(calls["service_s"] + calls["waiting_s"])
        return calls.assign(name=pd.Series(name, calls.index, object).fillna(calls["place"]), arrive=arrive)

    @cached_property
    def rides(self) -> pd.DataFrame:
        """Each container's legs aboard, with its own columns, and whether it `boards` and `alights`.

        It does neither where it stays aboard as one run becomes the next.
        """
        plan = self.option.plan
        parcels = self.parcels
        boxes = self.option.containers
        if plan is None or boxes.empty:
            times = dict.fromkeys(("depart", "arrive"), parcels["ready"][:0])
            rides = pd.DataFrame(columns=[*_RIDE, "warehouse", "depot", "parcels", "size", "feeder_tour"])
            return rides.assign(**times, boards=True, alights=True)
        one_of_each = parcels[parcels["trunk"] == "transit"].drop_duplicates("container")
        legs = plan.legs[plan.legs["vehicle_id"] != ""].merge(one_of_each[["parcel_id", "container"]])
        rides = legs[_RIDE].merge(
            boxes[["container", "warehouse", "depot", "parcels", "size", "feeder_tour"]]
        )
        ids = plan.timetable.vehicles["vehicle_id"].to_numpy(object)
        onward = {tuple(pair) for pair in ids[plan.timetable.continuations[["from_vehicle", "to_vehicle"]]]}
        after = rides.groupby("container")[["vehicle_id", "leg"]].shift(-1)
        stays = np.array(
            [pair in onward for pair in zip(rides["vehicle_id"], after["vehicle_id"], strict=True)]
        )
        stays &= (after["leg"] == rides["leg"] + 1).to_numpy()
        return rides.assign(boards=~np.roll(stays, 1), alights=~stays)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """By `vehicle_id`, those that containers ride: `towards`, its last stop, and `by_headway`."""
        if (plan := self.option.plan) is None:
            return pd.DataFrame({"towards": pd.Series(dtype=str), "by_headway": pd.Series(dtype=bool)})
        timetable = plan.timetable
        runs = timetable.vehicles[timetable.vehicles["vehicle_id"].isin(self.rides["vehicle_id"])]
        last = timetable.stops.iloc[timetable.calls.groupby("vehicle")["stop"].last()[runs.index]]
        towards = last["name"].where(last["name"] != "", last["stop_id"]).to_numpy()
        columns = {"towards": towards, "by_headway": by_headway(runs, timetable.notes)}
        return pd.DataFrame(columns, runs["vehicle_id"].to_numpy())

    @cached_property
    def stays(self) -> pd.DataFrame:
        """Each time that parcels lie at a `place` of some `kind`: `since`, `until`, `parcels` and `size`.

        They leave a depot with their tour, but stay in a locker, as pickups stay for the next day's truck.
        At a stop they wait for their run; those that are carried away from it count for the moment of
        unloading.
        """
        parcels = self.parcels.query("depot != ''")
        rides = self.rides
        leaves = self.tours["leaves"].reindex(parcels["tour"].fillna(0)).set_axis(parcels.index)
        stays = [
            parcels.assign(
                kind="Depot",
                place=parcels["depot"],
                since=parcels["at_depot"],
                until=leaves.mask(parcels["pickup"]),
                parcels=1,
            )
        ]
        if len(rides):
            before = rides.groupby("container")[["to_stop", "arrive"]].shift()
            brought = self.calls.drop_duplicates("tour").set_index("tour")["arrive"]
            brought = brought.reindex(rides["feeder_tour"].fillna(0)).set_axis(rides.index)
            since = before["arrive"].fillna(brought).fillna(rides["depart"]).clip(upper=rides["depart"])
            waiting = rides.assign(place=rides["from_stop"], since=since, until=rides["depart"])[
                rides["boards"]
            ]
            moves_on = rides["alights"] & (
                rides.groupby("container")["from_stop"].shift(-1) != rides["to_stop"]
            )
            passing = rides.assign(place=rides["to_stop"], since=rides["arrive"], until=rides["arrive"])[
                moves_on
            ]
            stays += [waiting.assign(kind="Stop"), passing.assign(kind="Stop")]
        columns = ["kind", "place", "since", "until", "parcels", "size"]
        return pd.concat([each[columns] for each in stays], ignore_index=True)

    @cached_property
    def stock(self) -> pd.DataFrame:
        """By `kind` and `place`: all `parcels`, the `peak_parcels`, the `peak_size` and its `peak_at`."""
        stays = self.stays
        keys = ["kind", "place"]
        leaving = stays.assign(time=stays["until"], parcels=-stays["parcels"], size=-stays["size"])
        # What comes in counts before what goes out in the same second.
        changes = pd.concat(
            [stays.assign(time=stays["since"]), leaving.dropna(subset="time")], ignore_index=True
        )
        changes = changes.sort_values("time", kind="stable")
        held = changes[[*keys, "time"]].join(changes.groupby(keys)[["parcels", "size"]].cumsum().round(6))
        peaks = held.sort_values("size", ascending=False, kind="stable").groupby(keys)
        stock = peaks.agg(
            peak_parcels=("parcels", "max"), peak_size=("size", "max"), peak_at=("time", "first")
        )
        return stock.join(stays.groupby(keys)["parcels"].sum()).reset_index()


def _distinct(names: pd.Series) -> pd.Series:
    """Names by id, with the id in place of a blank, and added where several share a name."""
    ids = names.index.to_series().astype(str)
    names = names.astype(str).where(names != "", ids)
    return names.mask(names.duplicated(keep=False), names + " (" + ids + ")")
