"""What each line and stop is said to carry, against the journeys of the option that they describe."""

from collections.abc import Iterator, Mapping

import pandas as pd

from lastmile.routing.model.transfers import station_rows
from lastmile.study.checking.containers import rides_of
from lastmile.study.checking.files import Tables
from lastmile.study.checking.findings import unlike, worded
from lastmile.study.checking.option import StoredOption


def check_freight(top: Tables, options: Mapping[str, StoredOption]) -> Iterator[str]:
    best = options.get("best")
    option = best if best and (len(best.containers) or "transit" not in options) else options["transit"]
    lines = top["freight_lines"]
    stops = top["freight_stops"]
    source = option.path("legs.csv")
    for name, table in (("freight_lines.csv", lines), ("freight_stops.csv", stops)):
        findings = [
            (table["option"] != option.name, f"it should describe the option {option.name}"),
            (table["estimated_loss"] < 0, "its estimated_loss is below 0"),
            (table["parcels"] * (option.plan is None) > 0, "it carries parcels, though none ride"),
        ]
        yield from worded(name, "row", range(2, len(table) + 2), findings)
    if option.plan is None:
        return
    rides = rides_of(option.plan)
    timetable = option.plan.timetable
    boxes = rides.drop_duplicates(["container", "leg"])
    by_line = rides.groupby(["route", "mode"]).agg(
        runs=("vehicle_id", "nunique"), parcels=("leg", "size"), parcel_km=("distance_km", "sum")
    )
    by_line["containers"] = boxes.groupby(["route", "mode"]).size()
    # Lines of different feeds may share a name. Each row's kilometres are rounded.
    stated = lines.groupby(["line", "mode"])[list(by_line)].sum()
    slack_km = 0.1 * len(lines) + 1e-3 * len(rides)
    for columns, slack in ((["runs", "containers", "parcels"], 0), (["parcel_km"], slack_km)):
        yield from unlike("freight_lines.csv", "line", stated, by_line[columns], source, slack)

    ids = timetable.stops["stop_id"]
    station = pd.Series(ids.to_numpy()[station_rows(timetable)], ids)
    by_stop = pd.DataFrame(
        {
            "containers_on": boxes["from_stop"].map(station).value_counts(),
            "containers_off": boxes["to_stop"].map(station).value_counts(),
            "parcels": pd.concat([rides["from_stop"], rides["to_stop"]]).map(station).value_counts(),
        }
    )
    yield from unlike("freight_stops.csv", "stop", stops, by_stop.fillna(0), source)
