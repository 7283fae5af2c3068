"""The sheets of the operator's workbook, in an operator's words."""

import numpy as np
import pandas as pd

from lastmile.study.results.export.staffing import staffing
from lastmile.study.results.export.tour_sheet import listed, tour_sheet, where_given
from lastmile.study.results.export.work import WorkPlan
from lastmile.study.results.phrases import joined
from lastmile.study.results.unserved import FAILURES, failures_of, warnings_of

_GUIDE = {
    "Dispatch": "What leaves each warehouse, and when",
    "Runs": "What goes on and off each run of a bus, train or shared car",
    "Tours": "Each vehicle's tours in the order of time, with their stops, waits and breaks",
    "Stock": "The most that lies at each depot and stop at once",
    "Staff": "The most vehicles and people at work at once in each hour. Handlers take parcels into a depot, "
    "or move them between vehicles at a stop",
    "Staff by place": "The same for each warehouse, depot and stop",
    "Parcels": "Which container and which tours take each parcel",
}
_HEADWAYS = (
    "For runs marked “about” or “not exact”, the feed says only how often they come. Their times are not "
    "exact, and nor are those that follow from them: agree on each run with the transit operator"
)


def sheets(work: WorkPlan) -> dict[str, pd.DataFrame]:
    """By their titles."""
    tables = _dispatch(work), _runs(work), tour_sheet(work), _stock(work), *staffing(work), _parcels(work)
    found = dict(zip(_GUIDE, tables, strict=True))
    return {"Overview": _overview(work, found), **found}


def _overview(work: WorkPlan, found: dict[str, pd.DataFrame]) -> pd.DataFrame:
    summary = work.summary
    figures = work.option.figures
    name = work.option.name
    parcels = work.parcels
    is_recommended = name == summary["recommended"] and len(summary["options"]) > 1
    rows = [
        ("Option", f"{work.title} ({name}, recommended)" if is_recommended else f"{work.title} ({name})"),
        ("Day", f"{summary['parameters']['date']}, with times in {summary['parameters']['timezone']}"),
        ("Parcels", len(parcels)),
        *([("Of those, pickups", pickups)] if (pickups := int(parcels["pickup"].sum())) else []),
        ("Demand", summary["demand"].get("made")),
        ("By transit", figures["by_transit"]),
        ("Unserved", figures["unserved"]),
        *(
            (words.capitalize(), count)
            for column, words in FAILURES.items()
            if (count := int(failures_of(parcels)[column].sum())) or column == "late"
        ),
        ("Depots", figures["depots"]),
        ("Tours", len(work.tours)),
        ("Vehicles", figures["vehicles"]),
        (f"Cost, {summary['currency']}", round(figures["cost"])),
        *([("Times of runs", _HEADWAYS)] if work.runs["by_headway"].any() else []),
        *(("Warning", str(note)) for note in warnings_of(summary, parcels, work.zones)),
        (None, None),
        *(
            (f"Sheet {title}", f"{words} (none in this option)" if found[title].empty else words)
            for title, words in _GUIDE.items()
        ),
    ]
    return pd.DataFrame(rows, columns=["Study", summary["name"]], dtype=object)


def _line(rides: pd.DataFrame) -> pd.Series:
    return (rides["mode"].astype(str) + " " + rides["route"].astype(str)).str.strip()


def _run_titles(rides: pd.DataFrame, work: WorkPlan) -> pd.Series:
    """Such as "bus 1 towards Dock at 09:30"."""
    runs = work.runs.loc[rides["vehicle_id"]]
    titles = [
        f"{line} towards {towards} at {'about ' if by_headway else ''}{depart:%H:%M}"
        for line, towards, by_headway, depart in zip(
            _line(rides), runs["towards"], runs["by_headway"].tolist(), rides["depart"], strict=True
        )
    ]
    return pd.Series(titles, rides.index, object)


def _doors(stops: int, at_edge: int) -> str:
    counts = (stops - at_edge, "door", ""), (at_edge, "stop", " at the zone's edge")
    return ", ".join(
        f"{count} {noun}{'s' if count > 1 else ''}{where}" for count, noun, where in counts if count
    )


def _dispatch(work: WorkPlan) -> pd.DataFrame:
    tours = work.tours[~work.tours["at_depot"]]
    calls = work.calls
    firsts = work.rides.drop_duplicates("container")
    firsts = firsts.assign(run=_run_titles(firsts, work))
    at_edge = work.parcels.query("closed").groupby("tour")["call"].nunique()
    stops = calls.groupby("tour").size()
    doors = stops.combine(at_edge.reindex(stops.index, fill_value=0), _doors)
    named = calls[calls["name"] != ""].groupby("tour")["name"].agg(listed)
    carried = firsts.groupby("feeder_tour")[["run", "container"]].agg(listed).reindex(tours.index)
    by_road = {
        "Warehouse": tours["base_name"],
        "Start loading": tours["depart"],
        "Leave": tours["leaves"],
        "Vehicle": tours["label"],
        "Its tour": tours["turn"],
        "Tour": tours.index,
        "Parcels": tours["parcels"] - tours["pickups"],
        **where_given("Pickups", tours["pickups"]),
        "To": named.reindex(tours.index).astype(object).fillna(doors),
        "For the run": carried["run"],
        "Containers": carried["container"],
        "Back": tours["back"],
        "Remark": tours["remark"],
    }
    tables = [pd.DataFrame(by_road)]
    if len(direct := firsts[firsts["feeder_tour"].isna()].sort_values("depart", kind="stable")):
        runs = direct.groupby(["warehouse", "from_stop", "vehicle_id"], as_index=False).agg(
            depart=("depart", "first"),
            parcels=("parcels", "sum"),
            run=("run", "first"),
            ids=("container", listed),
        )
        at_the_door = {
            "Warehouse": runs["warehouse"].map(work.warehouse_names),
            "Leave": runs["depart"],
            "Vehicle": "Straight onto the run",
            "Parcels": runs["parcels"],
            "To": runs["from_stop"].map(work.stops["name"]),
            "For the run": runs["run"],
            "Containers": runs["ids"],
        }
        tables.append(pd.DataFrame(at_the_door))
    return pd.concat(tables).sort_values(["Warehouse", "Leave"], kind="stable")


def _runs(work: WorkPlan) -> pd.DataFrame:
    rides = work.rides
    names = work.stops["name"]
    rides = rides.assign(first=rides.groupby("vehicle_id")["depart"].transform("min"))
    on = rides.assign(time=rides["depart"], stop=rides["from_stop"], other=rides["to_stop"], sign=1)
    off = rides.assign(time=rides["arrive"], stop=rides["to_stop"], other="", sign=-1)
    on["action"] = np.where(rides["boards"], "Load", "Is aboard")
    off["action"] = np.where(rides["alights"], "Unload", "Keep aboard")
    # Unloading comes first, but for a ride so short that the timetable gives it no time.
    on["turn"] = 1
    off["turn"] = np.where(rides["arrive"] == rides["depart"], 2, 0)
    moves = pd.concat([on, off], ignore_index=True).sort_values(
        ["first", "vehicle_id", "time", "turn", "stop"]
    )
    return pd.DataFrame(
        {
            "Line": _line(moves),
            "Towards": moves["vehicle_id"].map(work.runs["towards"]),
            "Run": moves["vehicle_id"],
            "Time": moves["time"],
            "Stop": moves["stop"].map(names),
            "Action": moves["action"],
            "Container": moves["container"],
            "Parcels": moves["parcels"],
            "Parcels aboard": (moves["parcels"] * moves["sign"])
            .astype(int)
            .groupby(moves["vehicle_id"])
            .cumsum(),
            "Rides to": moves["other"].map(names),
            "From warehouse": moves["warehouse"].map(work.warehouse_names),
            "For depot": moves["depot"].map(work.depot_names),
            "Stop id": moves["stop"],
            "Remark": np.where(work.runs["by_headway"].loc[moves["vehicle_id"]], "time not exact", ""),
        }
    )


def _stock(work: WorkPlan) -> pd.DataFrame:
    stock = work.stock
    is_depot = stock["kind"] == "Depot"
    place = stock["place"]
    table = {
        "Place": np.where(is_depot, place.map(work.depot_names), place.map(work.stops["name"])),
        "Kind": stock["kind"],
        "Peak parcels": stock["peak_parcels"],
        "Peak size": stock["peak_size"],
        "Peak at": stock["peak_at"],
        "Parcels in the day": stock["parcels"],
        "Id": place,
    }
    return pd.DataFrame(table).sort_values(["Kind", "Peak size"], ascending=[True, False], kind="stable")


def _parcels(work: WorkPlan) -> pd.DataFrame:
    parcels = work.parcels
    done = parcels["arrive"].mask(parcels["closed"])
    lockers = parcels["last_leg"].map({"locker": "into a locker"}).fillna("").astype(str)
    table = {
        "Parcel": parcels["parcel_id"],
        **where_given("Address", parcels.get("address")),
        **where_given("Street", parcels.get("street")),
        **where_given("Goods", parcels.get("goods")),
        "Warehouse": parcels["warehouse"].map(work.warehouse_names),
        "Dispatch": parcels["dispatch"],
        "Container": parcels["container"],
        "Feeder tour": parcels["feeder_tour"],
        "Depot": parcels["depot"].map(work.depot_names),
        "At depot": parcels["at_depot"],
        "Tour": parcels["tour"],
        "Stop": parcels["call"],
        **where_given("Opens", parcels.get("earliest")),
        "Delivered": done.mask(parcels["pickup"]),
        **where_given("Picked up", done.where(parcels["pickup"])),
        "Due": parcels["due"],
        "Remark": joined(parcels["remark"], lockers),
    }
    return pd.DataFrame(table).sort_values(
        ["Warehouse", "Dispatch", "Feeder tour", "Container", "Tour", "Stop"]
    )
