"""Late containers in the village. Its bus leaves A at 09:30, and reaches the depot D at 09:50."""

import io
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lastmile
from lastmile.replay.result import replay_files
from lastmile.replay.studies import riding_options
from tests.folders import contents
from tests.study.village import write_village

RUNS = {"T1": "A 09:30, D 09:50", "T2": "A 11:30, D 11:50", "T3": "A 12:30, D 12:50"}
# The parcels are ready at 09:00. As planned they arrive by 10:20, and the van's by 10:00.
CHANGES = {"options": ["vans", "transit"], "demand.horizon": "3h", "first_leg.lead_time": "5min"}


def day(*departures):
    rows = [f"T{number},A,{time}" for number, time in enumerate(departures, 1) if time]
    return pd.read_csv(io.StringIO("\n".join(["trip_id,stop_id,departure", *rows])))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return lastmile.run_study(write_village(tmp_path_factory.mktemp("village"), runs=RUNS), changes=CHANGES)


@pytest.mark.parametrize(
    ("departures", "delay_min", "outcome"),
    [
        (("09:30", "11:30"), 0, "on time"),
        (("09:26", "11:30"), 0, "on time"),
        (("09:42", "11:30"), 12, "on time"),
        (("09:24", "11:30"), 120, "late"),
        (("", "", "12:30"), np.nan, "stranded"),
    ],
)
def test_the_courier_waits_for_the_container_and_the_van_for_nothing(study, departures, delay_min, outcome):
    deliveries = lastmile.replay_plan(study, day(*departures), option="transit").deliveries
    assert deliveries["trunk"].tolist() == ["transit", "transit", "none"]
    assert deliveries["delay_min"].tolist() == pytest.approx([delay_min, delay_min, 0], nan_ok=True)
    assert deliveries["outcome"].tolist() == [outcome, outcome, "on time"]


def test_a_late_container_holds_up_its_tour_and_the_couriers_next(study):
    doors = riding_options(study)["transit"]
    first = doors.tours.query("part == 'last leg'")
    is_second = (doors.deliveries["parcel_id"] == "Z2").to_numpy()
    later = first.assign(
        tour=99, depart=first["depart"] + pd.Timedelta(hours=first["hours"].item(), minutes=10)
    )
    deliveries = doors.deliveries.assign(tour=doors.deliveries["tour"].mask(is_second, 99))
    doors = replace(doors, deliveries=deliveries, tours=pd.concat([first, later]))
    at_depots = doors.itineraries().planned + 60 * np.array([[0, 30], [math.inf, 5]])
    delay_min = (doors.arrivals(at_depots) - doors.seconds("arrive")) / 60
    assert delay_min == pytest.approx(np.array([[30, 30, 20], [math.inf, 5, 0]]), abs=0.05)


def test_a_container_does_not_split_to_fit_the_next_run(tmp_path):
    rules = {
        "options": ["transit"],
        "routing.capacity_rules": [{"trip": "T2", "capacity": 1}],
        "transit.container_size": 2,
    }
    study = lastmile.run_study(write_village(tmp_path, "YY", RUNS), changes=rules)
    assert study.plans["transit"].containers["parcels"].tolist() == [2]
    rides = lastmile.replay_plan(study, day("", "11:30", "12:30"), option="transit").rides
    assert rides[["vehicle_id", "turned_away"]].to_numpy().tolist() == [["T3", 1]] * 2


def test_a_stored_study_replays_as_the_study_does(study, cli, tmp_path):
    study.save(folder := tmp_path / "study")
    day("", "11:30").to_csv(observed := tmp_path / "observed.csv", index=False)
    words = "replay", folder, "--observed", observed, "--out", tmp_path / "out"
    assert "transit 33.3%" in cli(*words).out
    lastmile.replay_plan(study, observed).save(tmp_path / "direct")
    assert (tmp_path / "out/deliveries.csv").read_text() == (tmp_path / "direct/deliveries.csv").read_text()
    assert {*contents(tmp_path / "out")} == {*replay_files(of_study=True), "report.html"}
    assert "parcels ride only in" in cli(*words, "--option", "vans").err
    (folder / "options/transit/tours.geojson").write_text("{}")
    assert "options/transit/tours.geojson cannot be read" in cli(*words).err
