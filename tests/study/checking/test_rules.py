"""Each working rule is audited: a folder that breaks it, or whose scenario is made stricter, is caught."""

import shutil

import pytest

from lastmile import check_plan
from tests.study.checking.spoiling import assert_caught, later, plus, spoil

PARCELS, CALLS = "options/vans/deliveries.csv", "options/vans/calls.csv"
TOURS, CHARGES = "options/vans/tours.geojson", "options/vans/charges.csv"


def stricter(key, value, message, file):
    return "summary.json", "", f"scenario.{key}", value, message, file


def parcel(name):
    return f"parcel_id == '{name}'"


SPOILINGS = {
    "flat speed": [stricter("vans.speed_kmh", 25, "its driving_s do not fit its km", CALLS)],
    "way back": [(TOURS, "tour == 1", "return_s", plus(-60), "its return_s do not fit its km")],
    "seconds": [(CALLS, "", "waiting_s", 0, "its time does not follow from its tour's start and seconds")],
    "time for each parcel": [
        stricter("vans.parcel_time", "3min", "its service_s are not those of its stop", CALLS),
        stricter("vans.loading_parcel_time", "11s", "its loading_s are not those of its parcels", TOURS),
    ],
    "own time": [(PARCELS, parcel("food"), "service_s", 1260, "its service_s are not those", CALLS)],
    "parking": [("closed_zones.geojson", "parking_s > 0", "parking_s", 360, "its service_s are not", CALLS)],
    "window": [(PARCELS, parcel("opens"), "earliest", later(5), "its stop begins before its door opens")],
    "pickups": [
        (PARCELS, parcel("back0"), "ready", later(400), "it is picked up before it is ready"),
        stricter("vans.capacity", 3, "its load is over its vehicle's capacity", TOURS),
        (CALLS, "pickups == '4'", "aboard", 3, "aboard does not follow"),
    ],
    "break in a tour": [
        stricter("vans.break_after", "30min", "a break is due before it", CALLS),
        stricter("vans.break_time", "11min", "fewer breaks than break_after calls for", TOURS),
    ],
    "shift and range": [
        stricter("vans.shift", "1h", "longer than max_tour or shift", TOURS),
        stricter("vans.range_km", 20, "longer than range_km", TOURS),
    ],
    "least paid hours": [stricter("vans.min_paid", "5h", "idle_hours does not follow", CHARGES)],
    "goods": [
        (PARCELS, parcel("early"), "goods", "food", "shares its tour with goods that goods.apart keeps"),
        (PARCELS, parcel("opens"), "goods", "solvents", "shares its tour with goods that goods.apart keeps"),
        stricter(
            "goods.vehicles", {"food": ["bike"]}, "goods.vehicles and its column barred disagree", PARCELS
        ),
    ],
    "bulky": [(PARCELS, parcel("solvent"), "last_leg", "bike", "it is too bulky")],
    "timed zone": [
        (
            "summary.json",
            "",
            "closures",
            lambda closures: [each | {"end": later(600)(each["end"])} for each in closures],
            "it is in Market while that is closed",
            CALLS,
        )
    ],
    "shares and reasons": [
        (PARCELS, parcel("food"), "cost", plus(1), "its column cost does not add up"),
        (PARCELS, parcel("food"), "unserved_reason", "late", "its column unserved_reason disagree"),
    ],
}


@pytest.fixture(scope="module")
def saved(workday, tmp_path_factory):
    workday.save(folder := tmp_path_factory.mktemp("workday"))
    return folder


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "study")


def test_a_day_with_every_rule_passes(workday, saved):
    assert workday.recommended.figures["unserved"] == 0
    assert check_plan(saved) == []


@pytest.mark.parametrize("rule", SPOILINGS)
def test_a_broken_rule_is_named_with_its_file(folder, rule):
    assert_caught(folder, SPOILINGS[rule])


def test_with_no_stated_speed_the_seconds_need_only_be_possible(folder):
    spoil(folder / "summary.json", "", "scenario.vans.speed_kmh", None)
    assert [fault for fault in check_plan(folder) if "the assumption" not in fault] == []
    assert_caught(folder, [(CALLS, "call == '1'", "driving_s", 60, "its driving_s do not fit its km")])


def test_one_vehicle_may_not_make_all_tours_with_no_rest(workday, folder):
    """Each tour is within the shift, and has the breaks that it needs by itself."""
    tours = workday.recommended.tours
    spoil(folder / TOURS, "tour > 0", "vehicle_number", 1)
    start = tours["depart"].min()
    for tour, minutes in zip(tours["tour"], 60 * tours["hours"].cumsum().shift(fill_value=0), strict=True):
        spoil(folder / TOURS, f"tour == {tour}", "depart", later(round(minutes, 1) + 0.1 * tour)(start))
    stricter_rules = [
        stricter("vans.shift", "3h", "it ends after its vehicle's shift", TOURS),
        stricter("vans.break_after", "2h", "with the tours before it, its vehicle works longer", TOURS),
    ]
    spoil(folder / TOURS, "tour > 0", "return_break_s", 0)
    assert_caught(folder, stricter_rules)
