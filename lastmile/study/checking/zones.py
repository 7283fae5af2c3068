"""The zones that are always closed to vans and trucks."""

from collections.abc import Iterator

import pandas as pd
import shapely

from lastmile.study.checking.files import StoredOption
from lastmile.study.checking.findings import worded


def check_zones(option: StoredOption) -> Iterator[str]:
    """No van or truck stops in one, and the parcels that a van leaves at its edge are marked."""
    zones = option.zones
    parcels = option.deliveries
    calls = option.calls
    closed = shapely.union_all([] if zones is None else zones["area"][zones["hours"] == "always"])

    def is_inside(places: pd.DataFrame) -> pd.Series:
        return pd.Series(shapely.intersects_xy(closed, places["lon"], places["lat"]), places.index)

    is_wrong = parcels["closed"] != (is_inside(parcels) & (parcels["last_leg"] == "van"))
    findings = [(is_wrong, "the zones and its column closed disagree")]
    yield from worded(option.path("deliveries.csv"), "parcel", parcels.index, findings)
    enters = option.tours.index.isin(calls[is_inside(calls)].index.get_level_values("tour"))
    findings = [(enters & option.tours["vehicle"].isin(["van", "truck"]), "it calls in a zone closed to it")]
    yield from worded(option.path("tours.geojson"), "tour", option.tours.index, findings)
