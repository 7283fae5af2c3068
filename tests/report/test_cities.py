import pytest

import lastmile
from benchmarks.cases import read_case
from tests.report.reading import collisions, figure, find, layers, overflows

MOST_BYTES, MOST_STUDY_BYTES = 8_000_000, 2_000_000
PORTO_ALEGRE = """\
format_version = 1
name = "Porto Alegre"
date = 2019-05-13
feeds = ["{folder}/poa_eptc.zip", "{folder}/poa_trensurb.zip"]
roads = "{folder}/poa_osm.pbf"
credits = ["Population: IPEA"]
warehouses = [  # made up
    {{id = "North", lat = -30.0045, lon = -51.1985}},
    {{id = "Port", lat = -30.0235, lon = -51.2205}},
    {{id = "East", lat = -30.0620, lon = -51.1590}},
]

[demand]
population = "{folder}/poa_hexgrid.csv"
count = 1500
ready = ["12:00", "13:00"]  # the bus feed covers only the afternoon

[depots]
count = 10
capacity = 220

[routing]
vehicle_capacity = 20
capacity_rules = [{{mode = "rail", capacity = 60}}]
"""


def test_ten_thousand_parcels_make_a_small_report(show, shared, tmp_path):
    case = shared / "cases/poa-hubs-10k"
    timetable, options, _ = read_case(case)
    plan = lastmile.route_parcels(timetable, case / "parcels.csv", **options)
    plan.write_report(tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < MOST_BYTES
    page = show(tmp_path / "report.html", width=390)
    assert figure(page, "delivered") == f"{plan.summary['delivered']:,}"
    assert not overflows(page)
    last = plan.legs[plan.legs["parcel_id"] == plan.legs["parcel_id"].iloc[-1]]
    find(page, last["parcel_id"].iloc[0])
    assert page.locator(".lm-ride").all_inner_texts() == [f"Bus {route}" for route in last["route"]]


@pytest.mark.slow
def test_the_porto_alegre_study_makes_a_small_report(show, shared, tmp_path):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(PORTO_ALEGRE.format(folder=(shared / "data/porto-alegre").as_posix()))
    # Better tours and depots would take longer to find, and no more room to draw.
    hasty = {"tours.iterations_per_parcel": 0, "depots.rounds": 1, "routing.gap_pct": 10}
    hasty["options"] = ["vans", "transit"]
    lastmile.run_study(scenario, changes=hasty).write_report(tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < MOST_STUDY_BYTES
    page = show(tmp_path / "report.html", width=390)
    assert page.evaluate("document.body.scrollHeight") < 8000
    page.select_option(".lm-views select", "transit")
    assert {"Streets", "Main roads", "Catchments", "Lines with parcels"} <= set(layers(page))
    assert collisions(page, ".lm-pin i, .lm-caption, .lm-name") == []
