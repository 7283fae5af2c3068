"""The option "transit" beside "vans": the tables and keys at the top of a study that has both."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd

from lastmile.routing.plan import Plan
from lastmile.study.results import schema, storage
from lastmile.study.results.layers import Layer
from lastmile.study.results.option_plan import OptionPlan

ARMS = ("transit", "vans")
MEASURES = ("van_km", "motor_km", "co2_kg", "cost", "median_minutes", "p90_minutes", "late")
# The option "transit" has no such tours, so the comparison has no rows for them.
_NEVER_CHARGED = ("trucks", "couriers")


@dataclass(frozen=True, eq=False, repr=False)
class BesideVans:
    """The two options as the arms of one comparison.

    Attributes:
        transit, vans: the two options.
        plan: the journeys of "transit", which is empty if nothing was packed for it.
        depots: those of "transit", each with the parcels that found `no_room` on the way to it.
        rounds: each solution of "transit" whose containers were routed.
    """

    transit: OptionPlan
    vans: OptionPlan
    plan: Plan
    depots: geopandas.GeoDataFrame
    rounds: pd.DataFrame

    @cached_property
    def deliveries(self) -> pd.DataFrame:
        """Each parcel with its tour and its time in both arms."""
        own = self.transit.deliveries
        table = own[["parcel_id", "warehouse", "lat", "lon", "size", "ready", "due"]].assign(
            by=np.where(own["trunk"] == "transit", "transit", "van"), **own[["depot", "reason", "at_depot"]]
        )
        for arm, tours_before in ((self.transit, 0), (self.vans, len(self.transit.tours))):
            table[f"{arm.name}_tour"] = (arm.deliveries["tour"] + tours_before).fillna(0).astype(int)
            table[f"{arm.name}_minutes"] = arm.deliveries["minutes"]
            table[f"{arm.name}_late"] = arm.deliveries["late"]
        return table

    @cached_property
    def tours(self) -> geopandas.GeoDataFrame:
        """The tours to the doors. Those of the vans are numbered on from the others."""
        arms = [
            self.transit.tours.query("part != 'first leg'").assign(arm="transit"),
            self.vans.tours.assign(arm="vans", tour=self.vans.tours["tour"] + len(self.transit.tours)),
        ]
        tours = pd.concat([arm for arm in arms if len(arm)], ignore_index=True)
        return Layer(tours[[*schema.COMPARED_TOURS.columns, "geometry"]])

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """The charges of both arms."""
        charges = self.transit.charges
        arms = [
            charges[~charges["part"].isin(_NEVER_CHARGED)].assign(arm="transit"),
            self.vans.charges.query("part == 'vans'").assign(arm="vans"),
        ]
        return pd.concat(arms, ignore_index=True)[list(schema.COMPARISON.columns)]

    def figures(self) -> dict[str, Any]:
        """The keys `demand`, `depots` and `comparison` of the summary."""
        parcels = len(self.transit.deliveries)
        riders = self.transit.figures["by_transit"]
        arms = {
            arm.name: {"parcels": parcels, **{name: arm.figures[name] for name in MEASURES}}
            for arm in (self.transit, self.vans)
        }
        saved = {name: round(arms["vans"][name] - arms["transit"][name], 3) for name in MEASURES}
        return {
            "demand": {
                "parcels": parcels,
                "by_transit": riders,
                "by_courier": 0,
                "by_van": parcels - riders,
                "van_reasons": dict(Counter(filter(None, self.transit.deliveries["reason"])).most_common()),
            },
            "depots": len(self.transit.depots),
            "comparison": arms | {"saved": saved},
        }

    def write(self, folder: Path) -> None:
        """Write the plan and the tables. The study's summary must then take the place of the plan's."""
        self.plan.save(folder)
        for table in schema.BESIDE_VANS:
            storage.write(table, getattr(self, table.name), folder)


class View:
    """An attribute of a study that shows the attribute of the same name of its `BesideVans`."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, study: Any, owner: type | None = None) -> Any:
        if study is None:
            return self
        if study.beside_vans is None:
            raise AttributeError(
                f"study.{self._name} sets the option transit beside vans, and this study has only "
                f"{', '.join(study.plans)}; use study.recommended or study.plans[name]"
            )
        return getattr(study.beside_vans, self._name)
