"""The vehicles and the staff that an option needs in each hour."""

import numpy as np
import pandas as pd

from lastmile.study.results.export.work import WorkPlan

VEHICLES = {"van": "Vans", "truck": "Trucks", "bike": "Bikes", "walk": "On foot"}
_HOUR_S = 3600


def staffing(work: WorkPlan) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For the whole operation, and for each place: the most that are at work at once within each hour.

    Each tour needs one person, from the start of loading until it is back. One more is at a depot in each
    hour in which parcels come in, and at a stop in each in which containers change vehicle.
    """
    tours = work.tours
    rides = work.rides
    parcels = work.parcels.query("depot != ''")
    first = work.parcels["ready"].min()
    origin = first - pd.Timedelta(minutes=first.minute, seconds=first.second)

    def after(times: pd.Series) -> np.ndarray:
        return (times - origin).dt.total_seconds().to_numpy()

    def attended(places: pd.Series, times: pd.Series) -> pd.DataFrame:
        start = after(times) // _HOUR_S * _HOUR_S
        return pd.DataFrame(
            {"place": places.to_numpy(), "who": "Handlers", "start": start, "end": start + _HOUR_S}
        )

    base = np.where(tours["at_depot"], "Depot ", "Warehouse ") + tours["base_name"]
    # Times are rounded to seconds, so a vehicle's tour may seem to end just after its next one starts.
    driving = {"who": tours["vehicle"].map(VEHICLES), "start": after(tours["depart"])}
    driving["end"] = np.maximum(after(tours["back"]) - 1.5, driving["start"] + 0.5)
    is_change = rides.duplicated("container") & rides["boards"]
    will_change = rides.duplicated("container", keep="last") & rides["alights"]
    stops = "Stop " + work.stops["name"]
    handling = [
        attended("Depot " + parcels["depot"].map(work.depot_names).astype(str), parcels["at_depot"]),
        attended(rides["from_stop"][is_change].map(stops), rides["depart"][is_change]),
        attended(rides["to_stop"][will_change].map(stops), rides["arrive"][will_change]),
    ]
    everyone = pd.concat([pd.DataFrame({"place": base, **driving}), pd.concat(handling).drop_duplicates()])
    hours = np.arange(everyone["start"].min() // _HOUR_S * _HOUR_S, everyone["end"].max(), _HOUR_S)
    kinds = [kind for kind in (*VEHICLES.values(), "Handlers") if (everyone["who"] == kind).any()]

    def table(duties: pd.DataFrame) -> pd.DataFrame:
        counts = {kind: _most_at_once(duties[duties["who"] == kind], hours) for kind in kinds}
        starts = origin + pd.to_timedelta(hours, unit="s")
        return pd.DataFrame({"Hour from": starts, **counts, "Staff": _most_at_once(duties, hours)})

    places = pd.concat(table(duties).assign(Place=place) for place, duties in everyone.groupby("place"))
    return table(everyone), places[places["Staff"] > 0][["Place", "Hour from", *kinds, "Staff"]]


def _most_at_once(duties: pd.DataFrame, hours: np.ndarray) -> np.ndarray:
    """The count can rise only as a duty starts, so those moments and the hours' own starts are enough."""
    starts, ends = (np.sort(duties[name].to_numpy(float)) for name in ("start", "end"))
    moments = np.r_[hours, starts]
    most = np.zeros(len(hours), int)
    at_work = np.searchsorted(starts, moments, "right") - np.searchsorted(ends, moments, "right")
    np.maximum.at(most, np.searchsorted(hours, moments, "right") - 1, at_work)
    return most
