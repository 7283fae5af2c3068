"""The answer from figures that can be worked out on paper, by the planner's code and by the audit's."""

import pytest

from lastmile.study.appraisal.verdict import answer, definitions
from lastmile.study.checking.answer import true_answer


def option(cost, van_km=0, co2_kg=0, unserved=0, by_transit=0):
    figures = {"cost": cost, "van_km": van_km, "co2_kg": co2_kg, "unserved": unserved}
    return figures | {"objective": cost, "by_transit": by_transit}


def planners(figures, co2_price):
    return answer(figures, definitions(figures), miss=None, parcels=9, currency="EUR", co2_price=co2_price)


both = pytest.mark.parametrize("answer_of", [planners, true_answer])


@both
@pytest.mark.parametrize(
    ("hubs", "co2_price", "van_km_price", "cost_per_tonne"),
    [
        # 100 more for 200 km and 50 kg less. At 400 a tonne, those 50 kg pay 20 of the 100.
        (option(1100, 100, 30), 0, 0.5, 2000),
        (option(1100, 100, 30), 400, 0.4, 2000),
        (option(1100, 100, 30), 4000, 0, 2000),
        # 50 kg more instead, which add 20.
        (option(1100, 100, 130), 400, 0.6, None),
        (option(1100, 300, 30), 400, None, 2000),
        (option(1100, 100, 30, unserved=1), 400, None, None),
    ],
)
def test_break_even_prices(answer_of, hubs, co2_price, van_km_price, cost_per_tonne):
    found = answer_of({"vans": option(1000, 300, 80), "hubs": hubs}, co2_price)
    assert found["cheapest"] == "vans"
    assert found["options"]["hubs"]["break_even_van_km_price"] == van_km_price
    assert found["options"]["hubs"]["cost_per_tonne_co2"] == cost_per_tonne


@both
@pytest.mark.parametrize(
    ("figures", "recommended", "cheapest"),
    [
        ({"vans": option(1000), "hubs": option(996)}, "vans", "hubs"),
        ({"vans": option(1000), "hubs": option(994)}, "hubs", "hubs"),
        ({"vans": option(500, unserved=1), "bikes": option(900)}, "bikes", "bikes"),
        ({"vans": option(1000), "electric_vans": option(500)}, "vans", "vans"),
        ({"electric_vans": option(500)}, "electric_vans", "electric_vans"),
        ({"vans": option(1000), "transit": option(900)}, "transit", "transit"),
        ({"transit": option(900), "best": option(900)}, "best", "transit"),
    ],
)
def test_the_simplest_of_the_best_is_recommended(answer_of, figures, recommended, cheapest):
    found = answer_of(figures, 0)
    assert (found["recommended"], found["cheapest"]) == (recommended, cheapest)
    assert "transit_adds" not in found


@both
@pytest.mark.parametrize(("cost", "unserved", "pays"), [(996, 1, False), (990, 1, True), (1200, 0, True)])
def test_what_transit_adds(answer_of, cost, unserved, pays):
    figures = {"best_without_transit": option(1000, 50, 9, 1), "best": option(cost, 20, 7, unserved, 4)}
    assert answer_of(figures, 0)["transit_adds"] == {
        "objective": 1000 - cost,
        "cost": 1000 - cost,
        "van_km": 30,
        "co2_kg": 2,
        "unserved": 1 - unserved,
        "parcels": 4,
        "share": (1000 - cost) / 1000,
        "pays": pays,
    }


@pytest.mark.parametrize(
    ("figures", "verdict"),
    [
        (
            {"hubs": option(9, unserved=2)},
            "Only the option “Depots fed by trucks” was planned for these 9 parcels. "
            "It does not bring 2 of them to the door within the limits.",
        ),
        (
            {"vans": option(100, 50, 10), "bikes": option(80, 0, 0)},
            "Of the options planned, the best way to bring these 9 parcels is couriers straight from the "
            "warehouses. Against vans alone, that means 20% less cost, no van-km and no CO₂.",
        ),
        (
            # With no plan of vans alone, nothing shows that "hubs" opens a depot.
            {"hubs": option(80), "transit": option(100)},
            "Of the options planned, the best way to bring these 9 parcels is “Depots fed by trucks”.",
        ),
    ],
)
def test_the_verdict_claims_nothing_that_was_not_planned(figures, verdict):
    assert planners(figures, 0)["verdict"] == verdict
