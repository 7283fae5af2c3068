"""The workbook of a day with windows, breaks and pickups. Each door lies half an hour from the yard."""

from dataclasses import replace

import pandas as pd
import pytest

from lastmile.study.results.export.sheets import sheets
from lastmile.study.results.export.work import WorkPlan


def sheets_of(study, plan):
    return sheets(WorkPlan(plan, study.warehouses, study.summary, study.zones))


@pytest.fixture(scope="module")
def book(workday):
    plan = workday.recommended
    streets = plan.deliveries["parcel_id"].map({"early": "North Road"}).fillna("")
    return sheets_of(workday, replace(plan, deliveries=plan.deliveries.assign(street=streets)))


def stop_of(book, parcel):
    return book["Tours"][book["Tours"]["Parcel ids"] == parcel].squeeze()


def test_a_wait_is_shown_at_the_door_that_opens_late(book):
    stop = stop_of(book, "opens")
    # The neighbour's stop ends at 10:05, and this door opens at 10:40.
    assert (f"{stop['Arrive']:%H:%M}", stop["Wait, min"], f"{stop['Leave']:%H:%M}") == ("10:05", 35, "10:43")
    assert stop_of(book, "early")["Street"] == "North Road"


def test_a_break_has_a_row_of_its_own(book):
    tour = book["Tours"][book["Tours"]["Tour"] == stop_of(book, "food")["Tour"]]
    assert tour["Action"].tolist() == ["Load", "Deliver", "Break", "Return"]
    rest = tour.iloc[2]
    assert rest["Leave"] - rest["Arrive"] == pd.Timedelta(minutes=10)
    assert abs(rest["Arrive"] - tour["Arrive"].iloc[0] - pd.Timedelta(minutes=80)).total_seconds() <= 2


def test_pickups_are_not_loaded_and_not_delivered(book):
    (stop,) = book["Tours"].query("Action == 'Pick up'").to_dict("records")
    assert (stop["Pickups"], stop["Pickup ids"]) == (4, "back0, back1, back2, back3")
    assert book["Tours"].query("Action == 'Load'")["Parcels"].sum() == book["Dispatch"]["Parcels"].sum() == 7
    assert book["Parcels"][["Delivered", "Picked up"]].count().tolist() == [7, 4]


def test_a_vehicles_tours_are_numbered_in_the_order_of_time(workday):
    plan = workday.recommended
    backwards = plan.tours["depart"].max() - pd.to_timedelta(plan.tours["tour"], unit="h")
    book = sheets_of(workday, replace(plan, tours=plan.tours.assign(vehicle_number=1, depart=backwards)))
    loadings = book["Tours"].drop_duplicates("Tour")
    count = len(plan.tours)
    assert loadings["Tour"].tolist() == list(range(count, 0, -1))
    assert loadings["Its tour"].tolist() == [f"{turn} of {count}" for turn in range(1, count + 1)]
