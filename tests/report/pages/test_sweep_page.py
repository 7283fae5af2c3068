import copy
import itertools

from lastmile.study.appraisal.verdict import recommended, transit_adds
from lastmile.study.results.study import Sweep
from lastmile.study.sweeps.table import answers, sweep_table
from tests.report.reading import figure, overflows, rows, tips
from tests.study.results.subsets import only

PRICE = "Price put on a kilometre of a van or truck"


def sweep_of(county, varied, objectives):
    """Each option costs 100 but "best", which costs one of `objectives` in turn. None fails."""
    records = []
    for objective in objectives:
        record = copy.deepcopy(county.summary)
        for name, figures in (options := record["options"]).items():
            figures["objective"] = figures["cost"] = objective or 0 if name == "best" else 100
        record |= {
            "recommended": recommended(options, record["definitions"]),
            "transit_adds": transit_adds(options),
        }
        records.append({"error": "no stop"} if objective is None else record)
    combinations = [dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values())]
    return Sweep(sweep_table(combinations, records), county.summary | {"varied": varied, "generated": False})


def test_one_varied_key_gives_each_option_a_line(show, county):
    page = show(sweep_of(county, {"objective.van_km_price": [0, 1, 2]}, [100, 90, 70]), width=390)
    assert page.inner_text("h1") == (
        "“Best mix” is recommended in 2 of 3 scenarios and “Vans” in 1. Transit pays in 2 of them."
    )
    assert (figure(page, "cost"), figure(page, "transit_adds")) == ("70 to 100", "30 EUR")
    assert tips(page, "Cost")[-2:] == [f"Best mix, {PRICE} = 1: 90", f"Best mix, {PRICE} = 2: 70"]
    assert len(tips(page, "Cost")) == 3 * len(county.plans)
    assert "van_km_price" not in page.inner_text("body")
    assert not overflows(page)


def test_several_keys_and_failures(show, county):
    varied = {"last_leg.mode": ["bike", "walk"], "routing.walk_radius_m": [100, 200, 300]}
    page = show(sweep_of(county, varied, [100, 90, 80, 100, 100, None]))
    assert [row[1:5] for row in rows(page, "Recommended")[:2]] == [
        ["bike", "100", "Vans", "100"],
        ["bike", "200", "Best mix", "90"],
    ]
    assert tips(page, "What transit adds")[2:4] == [
        "Courier: mode = bike, Routing: walk radius, m = 300: 20",
        "Courier: mode = walk, Routing: walk radius, m = 100: 0",
    ]
    assert rows(page, "What went wrong") == [
        ["Courier: mode = walk; Routing: walk radius, m = 300", "no stop"]
    ]


def test_a_sweep_in_which_all_failed(show, county):
    assert show(sweep_of(county, {"seed": [1]}, [None])).inner_text("h1") == "No scenario could be planned."


def test_scenarios_that_plan_different_options(show, county):
    varied = {"options": [["vans"], ["vans", "hubs"]]}
    records = [only(county, *names).summary for names in varied["options"]]
    table = sweep_table([{"options": names} for names in varied["options"]], records)
    assert table["hubs_cost"].isna().tolist() == [True, False]
    assert table.filter(regex="^(adds|best|transit|saved)_").empty
    page = show(Sweep(table, county.summary | answers(records) | {"varied": varied, "generated": False}))
    assert (
        page.inner_text("h1") == "“Vans” is recommended in 1 of 2 scenarios and “Depots fed by trucks” in 1."
    )
    assert rows(page, "Depots fed by trucks")[0][-1] == "–"
