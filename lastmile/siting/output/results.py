"""The results of siting. docs/reference/siting.md lists the keys of `summary` and the files of `save`."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lastmile.presentable import Presentable
from lastmile.siting.output.saving import hop_table, with_lines, write_geojson
from planner_io.folders import staged
from planner_io.written import write_summary, write_table

if TYPE_CHECKING:
    import geopandas

    from lastmile.roads import RoadNetwork


def placement_files(*, has_curve: bool, has_tours: bool) -> list[str]:
    """Return the files that a placement saves at the top of its folder."""
    files = ["summary.json", "trace.csv", "assignment.csv", "depots.geojson", "flows.geojson"]
    if has_curve:
        files.append("curve.csv")
    if has_tours:
        files.append("tours.geojson")
    return files


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass(frozen=True, eq=False, repr=False)
class Siting(Presentable):
    """What all results of siting have.

    Attributes:
        trace: `stage`, `temperature`, `cost`, `overload` and `bound` as the solver cooled and searched.
        summary: the contents of summary.json. `kind` is "sites", "depots", "relays" or "curve"; `units`
            names the unit of `cost` and of `distance`; `lower_bound`, `gap` and `gap_pct` may be None.
    """

    trace: pd.DataFrame
    summary: dict[str, Any]

    @property
    def cost(self) -> float:
        """What was minimised: a total on a cost matrix or with opening costs, and else a weighted mean."""
        return self.summary["cost"]

    @property
    def lower_bound(self) -> float | None:
        """No plan on the same candidates costs less. None for relays, hubs, and depots free in the plane."""
        return self.summary["lower_bound"]

    @property
    def gap(self) -> float | None:
        """The most by which this plan can exceed the best, as a fraction: 0.005 is half a percent."""
        return self.summary["gap"]

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the data files, in place of an earlier result's. Your own files in the folder stay."""
        with staged(folder, self.summary["kind"]) as scratch:
            self._write(scratch)
            write_summary(self.summary, scratch)
            write_table(self.trace, scratch / "trace.csv")

    def _write(self, folder: Path) -> None:
        raise NotImplementedError

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.2%}"
        unit = "" if self.summary["units"]["cost"] == "as given" else f" {self.summary['units']['cost']}"
        stopped = "" if self.summary["stopped"] == "done" else f", stopped: {self.summary['stopped']}"
        cost = f"{self.cost:,.6g}" if abs(self.cost) < 1e5 else f"{self.cost:,.0f}"
        outcome = f"cost {cost}{unit}"
        if "covered" in self.summary:
            outcome = f"covering {self.summary['covered']:,.10g} of {self.summary['weight']:,.10g}"
        elif "tours" in self.summary:
            outcome = f"{counted(self.summary['tours'], 'tour')}, {outcome}"
        return f"<{type(self).__name__}: {self._headline()}, {outcome}{gap}{stopped}>"

    def _headline(self) -> str:
        summary = self.summary
        facility = summary.get("of", summary["kind"]).removesuffix("s")
        return f"{counted(summary['facilities'], facility)} for {counted(summary['points'], 'point')}"


@dataclass(frozen=True, eq=False, repr=False)
class Placement(Siting):
    """Facilities with coordinates. In each table, `x` and `y` are WGS84 longitude and latitude if
    `geographic`, and otherwise the first two coordinates as given.

    Attributes:
        locations: of the facilities, as the points came: an array, or a GeoDataFrame in their CRS.
        points: a row for each demand point, in order: `id`, `x`, `y`, `weight`, `depot` (the row of its
            depot or first relay; −1 if it goes straight to the destination, or is not covered), `distance`
            (its whole way, in
            summary["units"]["distance"]) and, on roads, `off_road_m`.
        depots: a row for each depot or relay: `depot` (0, 1, ...), `name` (that of its candidate or existing
            site, else ""), `x`, `y`, `load`, `capacity` (inf for none), `minimum` and `existing`.
        geographic: whether the places are on the globe.
        roads: the network that costs were measured on, or None.
    """

    locations: "np.ndarray | geopandas.GeoDataFrame"
    points: pd.DataFrame
    depots: pd.DataFrame
    geographic: bool
    roads: "RoadNetwork | None"

    @property
    def loads(self) -> np.ndarray:
        """The weight that each facility handles."""
        return self.depots["load"].to_numpy()

    @cached_property
    def flows(self) -> "geopandas.GeoDataFrame":
        """A line for each hop that carries weight, in the direction of travel, along the streets on roads.

        Columns: `point` (its row in `points`; −1 for a hop from a relay), `source` and `target` (rows of
        `depots`; −1 at the end that is a demand point or the destination), `load` and `geometry`.
        """
        return with_lines(*self._hops(), self.geographic, self.roads, self.summary["parameters"]["by"])

    def _hops(self) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        raise NotImplementedError

    def _assignment_rows(self) -> pd.DataFrame:
        depot = self.points["depot"].astype("Int64").mask(self.points["depot"] < 0)
        return (
            self.points[["id"]].assign(depot=depot).join(self.points.drop(columns=["id", "depot", "x", "y"]))
        )

    def _write(self, folder: Path) -> None:
        import shapely

        write_table(self._assignment_rows(), folder / "assignment.csv")
        places = shapely.points(self.depots[["x", "y"]])
        write_geojson(self.depots.drop(columns=["x", "y"]), places, folder / "depots.geojson")
        write_geojson(self.flows.drop(columns="geometry"), self.flows.geometry, folder / "flows.geojson")


@dataclass(frozen=True, eq=False, repr=False)
class DepotPlan(Placement):
    """Depots, and the depot of each point. Travel runs from the depot to the point."""

    @property
    def assignment(self) -> np.ndarray:
        """The index of each point's depot."""
        return self.points["depot"].to_numpy()

    def _hops(self) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        served = self.points[(self.points["weight"] > 0) & (self.points["depot"] >= 0)]
        hops = hop_table(served.index, served["depot"], -1, served["weight"])
        return hops, self.depots[["x", "y"]].to_numpy()[served["depot"]], served[["x", "y"]].to_numpy()


@dataclass(frozen=True, eq=False, repr=False)
class RelayPlan(Placement):
    """Relays, which are the rows of `depots`, and each point's way through them to the destination.

    Attributes:
        paths: for each point, the indices of its relays in order; empty if it goes straight there.
        destination: its `x` and `y`.
    """

    paths: list[tuple[int, ...]]
    destination: tuple[float, float]

    def _assignment_rows(self) -> pd.DataFrame:
        return super()._assignment_rows().assign(path=[" ".join(map(str, path)) for path in self.paths])

    def _hops(self) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        sent = self.points[self.points["weight"] > 0]
        carried = np.zeros((len(self.depots), len(self.depots) + 1))
        for row, weight in sent["weight"].items():
            if path := self.paths[row]:
                carried[path, (*path[1:], -1)] += weight
        source, target = np.nonzero(carried)
        onward = hop_table(-1, source, np.where(target < len(carried), target, -1), carried[source, target])
        hops = pd.concat(
            [hop_table(sent.index, -1, sent["depot"], sent["weight"]), onward], ignore_index=True
        )
        stops = np.vstack([self.depots[["x", "y"]], self.destination])
        return hops, np.vstack([sent[["x", "y"]], stops[source]]), stops[hops["target"]]


@dataclass(frozen=True, eq=False, repr=False)
class CostCurve(Siting):
    """Cost against the number of facilities. `cost`, `trace` and most of `summary` are those of `knee`.

    Attributes:
        curve: a row for each number tried: `depots`, `cost`, `lower_bound`, `mean_distance`,
            `longest_distance`, `largest_load`, and `reason`, which is "" unless the number has no plan
            and the figures are NaN.
        plans: the DepotPlan or RelayPlan of each number that has one.
        knee: the one of `plans` after which more facilities save least: the plan to draw first.
    """

    curve: pd.DataFrame
    plans: dict[int, Placement]
    knee: Placement

    def _headline(self) -> str:
        counts = self.curve["depots"]
        return f"{counts.min()} to {counts.max()} tried, knee at {super()._headline()}"

    def _write(self, folder: Path) -> None:
        self.knee._write(folder)
        write_table(self.curve, folder / "curve.csv")
        for count, plan in self.plans.items():
            plan.save(folder / f"depots-{count}")
