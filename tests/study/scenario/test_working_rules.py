"""The keys for the working day and for classes of goods, in each format."""

import math

import pytest

from lastmile import InputError
from lastmile.study.scenario.reading import assumptions
from tests.study.scenario.test_in_python import scenario_of


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("mode", ["bike", "walk", "van"])
def test_older_formats_have_none_of_the_rules(version, mode):
    scenario = scenario_of(format_version=version, last_leg={"mode": mode})
    for fleet, stop_s in ((scenario.vans, 120), (scenario.trucks, 600), (scenario.last_leg, 120)):
        times = ("stop_time", "parcel_time", "loading_parcel_time", "min_paid", "shift", "break_after")
        assert [fleet.seconds(key) for key in times] == [stop_s, 0, 0, 0, math.inf, math.inf]
        assert fleet.range_km is None
    assert scenario.electric_vans.range_km is None
    assert scenario.transit.seconds("container_dwell") == 0
    assert scenario.transit.seconds("max_dwell") == math.inf


def test_bikes_take_a_vans_time_at_a_door_but_only_the_vans_has_a_source():
    rows = {row["key"]: row for row in assumptions(scenario_of())}
    for key, value in (("stop_time", "29s"), ("parcel_time", "51s")):
        assert rows[f"vans.{key}"]["value"] == rows[f"last_leg.{key}"]["value"] == value
        assert "Amazon" in rows[f"vans.{key}"]["source"]
        assert rows[f"last_leg.{key}"]["source"] == "assumed"


@pytest.mark.parametrize(
    ("changes", "section", "key", "expected"),
    [
        ({"vans.max_tour": "12h"}, "vans", "shift", "12h"),
        ({"vans.max_tour": "12h", "vans.shift": "9h"}, "vans", "shift", "9h"),
        ({"last_leg.max_tour": "2h"}, "last_leg", "shift", "10h"),
        ({"last_leg.shift": "2h"}, "last_leg", "min_paid", "2h"),
        ({"vans.shift": ""}, "vans", "shift", None),
        ({"vans.range_km": 90}, "electric_vans", "range_km", 90),
        ({"vans.range_km": 500}, "electric_vans", "range_km", 200),
        ({"vans.range_km": 500, "format_version": 2}, "electric_vans", "range_km", 500),
    ],
)
def test_no_default_undoes_a_stated_key(changes, section, key, expected):
    assert getattr(getattr(scenario_of().replace(changes), section), key) == expected


def test_goods_are_kept_apart_within_a_group_and_carried_by_their_vehicles():
    apart = [["food", "solvents", "waste"], ["solvents", "matches"]]
    goods = scenario_of(goods={"apart": apart}).replace({"goods.vehicles.food": ["van", "courier"]}).goods
    assert [goods.may_share("food", other) for other in ("food", "waste", "matches", "")] == [1, 0, 1, 1]
    assert [goods.may_carry(mode, "food") for mode in ("van", "bike", "transit")] == [1, 1, 0]
    assert goods.may_carry("transit", "waste")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vans.shift": 8}, "vans has a shift of 8 min, which is shorter than any tour"),
        ({"last_leg.break_after": 0}, "last_leg.break_after is 0"),
        ({"vans.shift": "long"}, "vans.shift is 'long'"),
        ({"vans.range_km": "far"}, "vans.range_km is 'far'"),
        ({"goods.vehicles.ice": []}, "goods.vehicles.ice is empty, so no vehicle may carry"),
        ({"goods.vehicles.ice": ["vans"]}, "goods.vehicles.ice names 'vans', which is no vehicle"),
        ({"goods.vehicles.ice": ["truck", "walk"]}, "goods.vehicles.ice lists no vehicle .* add van or bike"),
        ({"goods.apart": [["ice"]]}, "goods.apart has .*two or more classes"),
        ({"goods.apart": ["ice", "Ice"]}, "goods spells one class as 'ice' and as 'Ice'"),
    ],
)
def test_a_rule_that_cannot_be_kept_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        scenario_of().replace(changes)
