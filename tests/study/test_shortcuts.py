"""What large inputs are cut down to either keeps the answer, or says what it left out."""

import pytest

import lastmile
from tests.study.paper import door, place, town
from tests.study.village import write_plain


@pytest.mark.parametrize("trait", [{"cost_per_day": 0}, {"capacity": 50}])
def test_the_cheapest_and_the_largest_of_a_thousand_sites_are_weighed(trait):
    usual = {
        "cost_per_day": 500 if "cost_per_day" in trait else 50,
        "capacity": 50 if "cost_per_day" in trait else 1,
    }
    sites = [place(9.5 + row / 40, column / 25) | usual for row in range(40) for column in range(25)]
    sites[517] |= trait
    study = lastmile.run_study(town([door(11, count=50)], sites, options=["hubs"], vans__capacity=5))
    assert study.plans["hubs"].depots[["depot", "parcels"]].to_numpy().tolist() == [["s517", 50]]
    assert any("of 1,000 sites" in note["message"] for note in study.summary["notes"])


@pytest.mark.parametrize("ready_times", [9, 30])
def test_each_ready_time_has_its_own_run_or_the_study_says_how_far_it_was_put_off(tmp_path, ready_times):
    starts = [5 * 60 + 30 * number for number in range(ready_times)]

    def clock(minutes):
        return f"{minutes // 60}:{minutes % 60:02}"

    runs = {f"T{start}": f"A {clock(start + 5)}, D {clock(start + 15)}" for start in starts}
    doors = [(52.541, 13.4, 1, {"ready": clock(start)}) for start in starts]
    keys = 'options = ["transit"]\ndemand.horizon = "50min"'
    summary = lastmile.run_study(write_plain(tmp_path, doors, runs, keys)).summary
    put_off = sum(note["count"] for note in summary["warnings"] if note["source"] == "ready times")
    assert put_off == max(ready_times - 24, 0)
    assert summary["options"]["transit"]["by_transit"] == ready_times - put_off


def test_a_cheaper_token_ride_does_not_hide_the_real_one(tmp_path):
    keys = 'options = ["transit"]\nfirst_leg = {mode = "van", cost_per_km = 0, cost_per_hour = 0}'
    scenario = write_plain(tmp_path, [(52.541, 13.4, 5)], {"T1": "A 11:00, C 11:20, D 11:25"}, keys)
    study = lastmile.run_study(scenario, changes={"warehouses": [{"id": "W", "lat": 52.498, "lon": 13.4}]})
    assert study.plans["transit"].depots[["depot", "by_transit"]].to_numpy().tolist() == [["D", 5]]


@pytest.mark.parametrize("urgent", [0, 1])
def test_the_higher_priority_gets_the_last_room_on_a_run(tmp_path, urgent):
    doors = [(52.541 + number / 1000, 13.4, 4, {"priority": 1 + (number == urgent)}) for number in range(2)]
    keys = 'options = ["transit"]\nrouting.vehicle_capacity = 4'
    parcels = lastmile.run_study(write_plain(tmp_path, doors, keys=keys)).plans["transit"].deliveries
    assert parcels["parcel_id"][parcels["trunk"] == "transit"].str[1].tolist() == [str(urgent)] * 4


@pytest.mark.parametrize("urgent", [0, 1])
def test_the_higher_priority_is_served_where_not_all_can_be(urgent):
    doors = [door(11 + number, count=4, priority=1 + (number == urgent)) for number in range(2)]
    scenario = town(doors, [place(10)], options=["hubs"], vans__range_km=5, depots__capacity=4)
    parcels = lastmile.run_study(scenario).plans["hubs"].deliveries
    assert parcels["parcel_id"][~parcels["overlong"]].str[1].tolist() == [str(urgent)] * 4
