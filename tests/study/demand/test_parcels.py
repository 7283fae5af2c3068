"""The table of parcels with its windows, times and classes, and the shares of generated parcels."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from lastmile import InputError, Scenario, TableOptions
from lastmile.study.demand.dates import timetable_without_transit
from lastmile.study.demand.parcels import read_demand
from lastmile.study.demand.warehouses import read_warehouses

HOUR = 3600
YARD = [{"id": "yard", "lat": 52.5, "lon": 13.4}]


def listed(columns, demand=None, **keys):
    table = pd.DataFrame(columns, dtype=object)
    table = table.assign(id=range(len(table)), lat=52.51, lon=13.4)
    return Scenario(warehouses=YARD, demand={"parcels": table} | (demand or {}), **keys)


def read(scenario):
    """The parcels, and the notes as one text."""
    options = TableOptions()
    timetable = timetable_without_transit(scenario, options)
    warehouses, _ = read_warehouses(scenario, timetable, options)
    parcels, _, notes = read_demand(scenario, warehouses, timetable, None, options)
    return parcels, "\n".join(map(str, [*timetable.notes, *notes]))


def test_a_plain_table_has_no_window_class_or_pickup():
    parcel = read(listed({"size": [1]}))[0].iloc[0]
    assert parcel[["opens", "goods", "is_pickup", "is_bulky"]].tolist() == [-np.inf, "", False, False]
    assert np.isnan(parcel["service_s"])


def test_a_window_goes_with_each_parcel_of_a_row():
    parcels, _ = read(listed({"Window start": ["14:00", ""], "Window end": ["15:30", ""], "count": [2, 1]}))
    assert parcels["opens"].tolist() == [14 * HOUR, 14 * HOUR, -np.inf]
    assert parcels["due"].tolist() == [15.5 * HOUR, 15.5 * HOUR, 17 * HOUR]


@pytest.mark.parametrize(
    ("columns", "demand", "message"),
    [
        (
            {"earliest": ["", "14:00"], "deadline": "13:00"},
            {},
            "row 2, column earliest.*after its deadline",
        ),
        ({"earliest": ["14:00"]}, {"deadline": "13:00"}, "row 1, column earliest.*after demand.deadline"),
        ({"earliest": ["17:30"]}, {}, "row 1, column earliest.*raise demand.horizon"),
        ({"ready": ["05:00", ""]}, {"deadline": "08:30"}, "demand.deadline is before demand.ready"),
        ({"service_time": ["2min", "5:00"]}, {}, "row 2, column service_time.*no length of time"),
        ({"service_time": ["-2"]}, {}, "no length of time"),
        ({"service_time": [120, 300]}, {}, "has no unit"),
        ({"service_time": [0.00347]}, {}, "has no unit"),
        ({"service_s": ["1,200"]}, {}, "thousands mark"),
        ({"pickup": ["yes", "perhaps"]}, {}, "row 2, column pickup.*yes or no"),
        ({"size": [1]}, {"pickup_share": 0.1}, "pickup_share does not apply; add a column pickup"),
    ],
)
def test_a_wrong_cell_is_named_with_its_remedy(columns, demand, message):
    with pytest.raises(InputError, match=message):
        read(listed(columns, demand))


def test_a_usual_ready_time_that_no_parcel_takes_may_be_after_the_deadline():
    parcels, _ = read(listed({"ready": ["05:00"]}, {"deadline": "08:30"}))
    assert parcels[["ready", "due"]].to_numpy().tolist() == [[5 * HOUR, 8.5 * HOUR]]


def test_a_deadline_beyond_the_horizon_is_noted_with_the_horizon_that_keeps_it():
    scenario = listed({"ready": "18:00", "deadline": ["35:30", "20:00", ""]})
    assert 'horizon = "18h" keeps every deadline' in read(scenario)[1]
    parcels, notes = read(scenario.replace({"demand.horizon": "18h"}))
    assert (parcels["due"][0], "horizon" in notes) == (35.5 * HOUR, False)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("service_time", "90s"),
        ("service_time", "1,5 min"),
        ("service_time", 1.5),
        ("service_time", "0:01:30"),
        ("service_time", "1899-12-31 00:01:30"),
        ("service_time", dt.time(0, 1, 30)),
        ("service_time", pd.Timedelta(seconds=90)),
        ("Service time (s)", 90),
        ("Service time [h]", "0,025"),
        ("ServiceSeconds", "90.0"),
        ("service_time_min", "1.5"),
    ],
)
def test_a_service_time_is_read_in_each_usual_form(header, cell):
    parcels, _ = read(listed({header: [cell, None, "n/a"]}))
    assert parcels["service_s"].tolist() == pytest.approx([90, np.nan, np.nan], nan_ok=True)


def test_minutes_that_a_spreadsheet_took_for_hours_are_noted():
    assert "an hour or more" in read(listed({"service_time": [dt.time(5, 0)]}))[1]
    assert "an hour or more" not in read(listed({"service_time": [dt.time(0, 5)]}))[1]


def test_a_class_is_found_in_any_spelling_and_a_slip_is_noted():
    goods = {"apart": ["fresh food", "solvents"]}
    parcels, notes = read(listed({"goods": [" Fresh_Food", "Solvent", "Books", None]}, goods=goods))
    assert parcels["goods"].tolist() == ["fresh food", "Solvent", "Books", ""]
    assert "no parcel is of the class 'solvents'" in notes
    assert "the nearest in its column goods is 'Solvent'" in notes
    with pytest.raises(InputError, match=r"row 1, column goods.*several classes"):
        read(listed({"goods": ["books; solvents"]}, goods=goods))


def test_pickups_and_bulky_parcels_never_go_to_a_locker():
    columns = {"pickup": ["yes", 0.0, ""], "bulky": [False, "TRUE", None], "pickup_point": [1.0, "", ""]}
    parcels, notes = read(listed(columns, lockers={"collect_share": 1}))
    assert np.array_equal(parcels[["is_pickup", "is_bulky", "collects"]], np.eye(3))
    assert "served at the door" in notes


def test_a_column_of_pickup_times_makes_no_pickups():
    parcels, notes = read(listed({"Pickup": ["09:00", ""]}))
    assert not parcels["is_pickup"].any()
    assert "the column Pickup holds no yes or no" in notes


def test_the_shares_of_generated_parcels_change_nothing_else(tmp_path):
    people = tmp_path / "people.csv"
    people.write_text("lat,lon,population\n52.51,13.4,10\n52.52,13.4,30")
    demand = {"population": people, "count": 200, "ready": ["08:00", "10:00"]}
    scenario = Scenario(warehouses=YARD, demand=demand, lockers={"collect_share": 0.5})
    plain, _ = read(scenario)
    parcels, _ = read(scenario.replace({"demand.pickup_share": 0.1, "demand.bulky_share": 0.25}))
    assert parcels[["is_pickup", "is_bulky"]].sum().tolist() == [20, 50]
    assert 0 < (parcels["is_pickup"] & parcels["is_bulky"]).sum() < 20
    assert parcels[["lat", "lon", "ready"]].equals(plain[["lat", "lon", "ready"]])
    assert parcels["collects"].equals(plain["collects"] & ~parcels["is_pickup"] & ~parcels["is_bulky"])


def test_without_a_feed_the_day_is_that_of_the_parcels_in_the_stated_zone():
    scenario = listed({"ready": ["2025-06-04T22:30Z", "08:00"]}, timezone="Europe/Berlin")
    parcels, notes = read(scenario)
    assert parcels["ready"].tolist() == [0.5 * HOUR, 8 * HOUR]
    assert "the day of the parcels was taken: 2025-06-05" in notes
    assert "UTC" not in notes
    notes = read(listed({"ready": ["08:00"]}))[1]
    assert "today was taken" in notes
    assert "times are in UTC" in notes
