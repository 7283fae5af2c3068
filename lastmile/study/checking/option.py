"""One option as the audit sees it: its files, and what several checks look up in them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lastmile.routing.plan import Plan
from lastmile.study.checking.files import StoredScenario, Tables
from lastmile.study.checking.fleets import fleets_of
from lastmile.study.results.older_times import with_seconds

_WHERE_NOT_STORED = {
    "earliest": np.nan,
    "pickup": False,
    "bulky": False,
    "goods": "",
    "service_s": np.nan,
    "barred": False,
}


@dataclass(frozen=True, eq=False)
class StoredOption:
    """The files of one option, the journeys of its parcels if it has any, and what all options share.

    Each table is indexed by its key, but for the calls, which are in the order of theirs.
    """

    name: str
    scenario: StoredScenario
    warehouses: pd.DataFrame
    zones: pd.DataFrame | None
    plan: Plan | None
    deliveries: pd.DataFrame
    tours: pd.DataFrame
    calls: pd.DataFrame
    depots: pd.DataFrame
    containers: pd.DataFrame
    charges: pd.DataFrame

    @classmethod
    def of(
        cls, name: str, scenario: StoredScenario, top: Tables, own: Tables, plan: Plan | None
    ) -> "StoredOption":
        """Columns that only some scenarios or releases give are filled in, so that one audit serves all."""
        if name == "electric_vans":
            vans = scenario.value("vans") | scenario.value("electric_vans")
            scenario = replace(scenario, keys=scenario.keys | {"vans": vans})
        tours, calls = with_seconds(own["tours"], own["calls"].sort_index().reset_index(), scenario.keys)
        absent = {
            column: value for column, value in _WHERE_NOT_STORED.items() if column not in own["deliveries"]
        }
        tables = own | {"tours": tours, "calls": calls, "deliveries": own["deliveries"].assign(**absent)}
        return cls(name, scenario, top["warehouses"], top.get("closed_zones"), plan, **tables)

    def path(self, file: str) -> str:
        return f"options/{self.name}/{file}"

    @cached_property
    def fleets(self) -> pd.DataFrame:
        """The rules of each tour's vehicle."""
        return fleets_of(self.scenario, self.tours["part"])

    @cached_property
    def call_labels(self) -> pd.Series:
        """Such as "7/2" for the second call of tour 7."""
        return self.calls["tour"].astype(str) + "/" + self.calls["call"].astype(str)

    @cached_property
    def door_calls(self) -> pd.DataFrame:
        """Each parcel's call at its door, with that call's `row`. It is blank for one in a locker."""
        calls = self.calls.assign(row=self.calls.index).astype({"tour": float, "call": float})
        return self.deliveries[["tour", "call"]].join(calls.set_index(["tour", "call"]), on=["tour", "call"])

    @cached_property
    def is_unserved(self) -> pd.Series:
        parcels = self.deliveries
        return parcels["late"] | parcels["overlong"] | parcels["closed"] | parcels["barred"]

    def of_calls(self, by_tour: pd.DataFrame) -> pd.DataFrame:
        """For each call, its tour's row of a table."""
        return by_tour.reindex(self.calls["tour"]).set_axis(self.calls.index)

    def at_doors(self, amounts: pd.Series) -> pd.Series:
        """For each call, the sum of some amount over the parcels that it brings or collects at a door."""
        return amounts.groupby(self.door_calls["row"]).sum().reindex(self.calls.index, fill_value=0)

    def at_calls(self, amounts: pd.Series) -> pd.Series:
        """The same for every call at which a parcel is handled: also its truck's, at its depot."""
        trucked = self.deliveries[self.deliveries["trunk"] == "truck"]
        sums = amounts[trucked.index].groupby([trucked["feeder_tour"], trucked["depot"]]).sum()
        places = pd.MultiIndex.from_arrays([self.calls["tour"].astype(float), self.calls["place"]])
        return self.at_doors(amounts) + sums.reindex(places, fill_value=0).to_numpy()

    @cached_property
    def pickups(self) -> pd.DataFrame:
        """The `parcels` and the `load` that each call takes aboard."""
        is_pickup = self.deliveries["pickup"]
        if not is_pickup.any():
            return pd.DataFrame({"parcels": 0, "load": 0.0}, self.calls.index)
        load = self.at_calls(self.deliveries["size"] * is_pickup)
        return pd.DataFrame({"parcels": self.at_calls(is_pickup), "load": load})

    def by_tour(self, amounts: pd.Series) -> pd.Series:
        """For each tour, the sum of some amount over its calls."""
        return amounts.groupby(self.calls["tour"]).sum().reindex(self.tours.index, fill_value=0)
