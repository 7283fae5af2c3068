import copy
import re
from dataclasses import replace

import pandas as pd
import pytest

import lastmile
from lastmile.report.elements.options import place_titles
from lastmile.report.elements.repricing import Factor
from lastmile.report.pages.study.breakdown import parcel_shares
from lastmile.report.pages.study.brief import _turn
from lastmile.study.model.options import OPTIONS
from tests.report.reading import amount, collisions, figure, overflows, rows
from tests.study.results.subsets import only
from tests.study.village import write_village

TITLES = {name: option.title for name, option in OPTIONS.items()}


def altered(study, options=None, **keys):
    summary = copy.deepcopy(study.summary) | keys
    for name, figures in (options or {}).items():
        summary["options"][name] |= figures
    return replace(study, summary=summary)


def slide(page, **values):
    for name, value in values.items():
        page.fill(f"[name={name}]", str(value))


def repriced(page, column):
    return page.eval_on_selector_all(f"data.{column}", "(cells) => cells.map((cell) => Number(cell.value))")


def summed(folder, wages, couriers, van_km_price, co2_price, handling, depots):
    """Each option's cost and objective from its tours and loads, at the county's hourly rates."""
    found = {}
    for name, stored in pd.read_csv(folder / "options.csv", index_col="option").iterrows():
        own = folder / "options" / name
        tours = pd.json_normalize(pd.read_json(own / "tours.geojson")["features"].tolist())
        hours = tours.groupby("properties.vehicle")["properties.hours"].sum()
        paid = (hours * pd.Series({"van": 30, "truck": 36, "bike": 26})).fillna(0)
        raised = wages / 100 * (paid["van"] + paid["truck"] + paid["bike"] * couriers / 100) - paid.sum()
        handled = 0.15 * (pd.read_csv(own / "deliveries.csv")["trunk"] != "none").sum()
        handled += 2 * pd.read_csv(own / "containers.csv")["boardings"].sum()
        cost = stored["cost"] + raised + handled * (handling / 100 - 1)
        cost += 20 * stored["depots"] * (depots / 100 - 1)
        found[name] = cost, cost + van_km_price * stored["van_km"] + co2_price * stored["co2_kg"] / 1000
    return pd.DataFrame(found, ["cost", "objective"]).T


def test_the_first_screen_gives_the_verdict_and_no_gap(show, county, county_report, county_folder):
    page, options = show(county_report), pd.read_csv(county_folder / "options.csv", index_col="option")
    first = page.inner_text("header")
    assert all(sentence in first for sentence in county.summary["verdict"].split(". "))
    assert page.inner_text(".finding p").startswith("Transit carries 6 parcels.")
    assert "1 line of transit, and doors within 50.7 by 15.3 km. All costs are assumptions, at west" in first
    assert re.search(r"Electric vans would emit less CO₂: [\d.]+ kg a day in place of [\d.]+ kg", first)
    assert "noise" not in first + page.inner_text(".leader")
    assert not re.search("gap|prove", first, re.IGNORECASE)
    assert page.locator("header").bounding_box()["height"] < 900
    for key in ("cost", "van_km", "co2_kg"):
        assert amount(figure(page, key)) == pytest.approx(options[key]["best"], rel=0.005)
    table = rows(page, "What it is")
    assert [row[0] for row in table] == [TITLES[name] for name in options.index]
    shown = options[["cost", "van_km", "co2_kg", "objective", "by_transit", "depots"]].round()
    assert [[amount(cell) for cell in row[2:8]] for row in table] == shown.to_numpy().tolist()
    assert "Electric vans are assumed to cost the same as diesel ones." in page.inner_text("#options")
    assert not re.search(r"[a-z]_[a-z]", " ".join(page.locator("h2, h3, th, td.name, dt").all_inner_texts()))
    assert str(county_folder.parent.parent) not in page.content()


def test_sliders_start_at_options_csv_and_then_match_a_sum_from_the_files(show, county_report, county_folder):
    page, options = show(county_report), pd.read_csv(county_folder / "options.csv")
    assert "do not plan again" in page.inner_text(".repricing")
    for column in ("cost", "objective"):
        assert repriced(page, column) == options[column].tolist()
    values = {
        "wages": 140,
        "couriers": 75,
        "van_km_price": 0.25,
        "co2_price": 730,
        "handling": 260,
        "depots": 30,
    }
    slide(page, **values)
    for column, expected in summed(county_folder, **values).items():
        assert repriced(page, column) == pytest.approx(expected.tolist(), abs=0.01)
        assert page.locator(f"data.{column}").all_inner_texts() == [f"{each:,.0f}" for each in expected]
    page.click("[type=reset]")
    page.wait_for_selector(".repricing:not(.moved)")
    assert repriced(page, "objective") == options["objective"].tolist()


def test_a_slider_changes_the_leader_where_the_table_says(show, county):
    # Vans cost 100 less and drive 200 km more: they are 0.5% ahead below (1,000 - 1.005 * 900) / 201.5.
    dear = {name: {"cost": 5000, "objective": 6000, "van_km": 1000} for name in TITLES}
    vans, best = (
        {"cost": cost, "van_km": km, "objective": cost + km} for cost, km in ((900, 300), (1000, 100))
    )
    page = show(
        altered(county, dear | {"vans": vans, "hubs": vans, "best": best}, cheapest="vans"), with_map=False
    )
    told = dict(rows(page, "Could it change the recommendation?"))
    assert told["Price of a van-km, now 1 EUR"] == "Yes: below 0.474 EUR, “Vans” leads."
    wages = Factor("wages", "Wages", "%", 100, 50, 200, 1, True, "")
    assert _turn(wages, 8748, "Vans") == "Unlikely: “Vans” would lead only above 87 times the level assumed."
    stops = pd.DataFrame({"stop_id": ["1", "2", "3"], "name": ["Sé", "Sé", ""]})
    assert place_titles(stops, "stop_id").tolist() == ["Sé (1)", "Sé (2)", "3"]
    assert re.search("“Vans” is 100 EUR a day cheaper.*price of a van-km", page.inner_text(".firmness"))
    for price, leader in ((0.48, "best"), (0.47, "vans")):
        slide(page, van_km_price=price)
        assert page.get_attribute(".leads", "data-option") == leader


def test_a_lower_option_that_is_not_recommended_is_called_noise(show, county):
    costs = dict.fromkeys(TITLES, 1000) | dict.fromkeys(["bikes", "best_without_transit", "best"], 997)
    figures = {name: {"cost": cost, "objective": cost} for name, cost in costs.items()}
    page = show(altered(county, figures, recommended="vans", cheapest="bikes"), with_map=False)
    assert "“Couriers and vans” comes out lower, but by under 0.5%" in page.inner_text(".firmness")
    assert "“Vans” leads: “Couriers and vans” is lower, but within the noise" in page.inner_text(".leader")


def test_the_chart_can_be_read_on_a_small_laptop(show, county_report):
    chart = show(county_report, width=1024).locator(".option-chart svg:visible")
    assert chart.evaluate("(svg) => svg.getScreenCTM().a") >= 1


def test_a_price_between_two_steps_is_not_moved(show, county):
    scenario = county.summary["scenario"] | {
        "objective": {"van_km_price": 0.3217, "co2_price_per_tonne": 87.65}
    }
    assert (
        repriced(show(altered(county, scenario=scenario), with_map=False), "objective")
        == county.options["objective"].tolist()
    )


def test_an_option_that_leaves_parcels_unserved_is_never_shown_as_cheap(show, county):
    page = show(altered(county, {"hubs": {"cost": 1, "objective": 1, "unserved": 7}}), with_map=False)
    assert "leaves 7 unserved" in page.text_content(".wide .unserved")
    assert rows(page, "Parcels unserved")[3][:3:2] == [TITLES["hubs"], "7"]
    slide(page, wages=50)
    assert "(7 unserved)" in page.inner_text("[data-option=hubs]")
    assert page.get_attribute(".leads", "data-option") != "hubs"
    assert TITLES["hubs"] not in str(rows(page, "Could it change the recommendation?"))


def test_the_share_on_time_comes_with_what_it_leaves_out(show, county):
    page = show(
        altered(county, {name: {"on_time_share": 0.93 if name == "best" else 1} for name in TITLES}),
        with_map=False,
    )
    assert [row[-1] for row in rows(page, "On time")] == ["100%"] * 6 + ["93%"]
    assert "no delays" in page.inner_text("#options")


def test_a_parcel_bears_its_share_of_its_tours_and_its_depot(county):
    for name, plan in county.plans.items():
        totals = parcel_shares(plan).sum()
        assert totals.to_dict() == pytest.approx(
            {key: plan.figures[key] for key in totals.index}, abs=0.01
        ), name
    best = county.plans["best"]
    shares = parcel_shares(best).set_axis(best.deliveries["parcel_id"])
    # One van drives to the far door, and nothing with a motor goes to the hamlet.
    (van,) = best.tours.query("vehicle == 'van'").itertuples()
    assert shares["van_km"]["west0"] == pytest.approx(van.km / van.parcels)
    assert shares["van_km"].filter(like="hamlet").sum() == 0


def test_results_by_district_for_a_parcel_and_for_a_year(show, county):
    best = county.plans["best"]
    districts = best.deliveries["parcel_id"].str.rstrip("0123456789")
    plans = county.plans | {"best": replace(best, deliveries=best.deliveries.assign(district=districts))}
    page, cost = show(replace(county, plans=plans), with_map=False), best.figures["cost"]
    table = rows(page, "District")
    assert [row[:3] for row in table] == [
        ["estate", "24", "0"],
        ["near", "9", "0"],
        ["hamlet", "6", "6"],
        ["west", "1", "0"],
    ]
    assert sum(amount(row[1]) * amount(row[3]) for row in table) == pytest.approx(cost, abs=0.2)
    chosen = rows(page, "Van-km a year")[-1]
    assert (amount(chosen[1]), amount(chosen[4])) == pytest.approx((cost / 40, cost * 300), rel=0.005)


def test_a_phone_gets_a_short_page_whose_appendix_unfolds(show, county_report):
    page = show(county_report, width=390)
    assert page.evaluate("document.body.scrollHeight") < 7000
    assert collisions(page, ".spot text") == []
    for heading in page.locator(".appendix summary").all():
        heading.click()
    assert page.locator(".appendix .facts").is_visible()
    assert not overflows(page)


def test_the_brief_prints_on_two_pages_however_many_warnings(show, county):
    warnings = [
        {"source": f"warehouse {n}", "message": "is cut off from all runs, " * 12, "count": 1}
        for n in range(9)
    ]
    rivals = {
        name: {"break_even_van_km_price": 2, "cost": 900 + n, "unserved": 1} for n, name in enumerate(TITLES)
    }
    page = show(altered(county, rivals, warnings=warnings))
    assert page.locator(".caution").all_inner_texts()[-2].startswith("6 more warnings")

    def pages(paper):
        return len(re.findall(rb"/Type /Page\b", page.pdf(format=paper)))

    whole = pages("A4")
    page.add_style_tag(content=".appendix, footer { display: none }")
    assert whole > pages("A4") == pages("Letter") == 2


@pytest.mark.parametrize("changes", [{}, {"lockers.collect_share": 1, "lockers.radius_m": 9000}])
def test_a_study_of_one_door_with_no_rider_or_with_no_tour(show, changes, tmp_path):
    study = lastmile.run_study(
        write_village(tmp_path, doors="Z"), changes=changes | {"options": ["best_without_transit", "best"]}
    )
    page = show(study)
    assert page.inner_text(".finding p").startswith("Transit carries 1" if changes else "Transit adds")
    assert rows(page, "Warehouse")[0][:2] == ["W", "1"]
    assert repriced(page, "cost") == study.options["cost"].tolist()


def test_the_command_writes_the_report_where_transit_adds_nothing(show, cli, tmp_path):
    assert cli("plan", write_village(tmp_path / "village"), "--out", tmp_path / "out").status == 0
    page = show(tmp_path / "out/report.html")
    assert page.inner_text(".finding p").startswith("Transit adds nothing")
    assert "None is, on these figures." in page.inner_text(".appendix")
    assert "Streets" in page.locator(".lm-ground label").all_text_contents()


@pytest.mark.parametrize("names", [["hubs"], ["vans", "bikes"], ["electric_vans", "best"]])
def test_a_study_of_some_options_tells_only_of_those(show, county, names):
    page = show(only(county, *names))
    text = page.inner_text("body")
    assert [name for name, title in TITLES.items() if f"“{title}”" in text and name not in names] == []
    assert [row[0] for row in rows(page, "What it is")] == [TITLES[name] for name in names]
    assert "What transit adds" not in text
    assert ("ans alone" in page.inner_text("header")) == ("vans" in names)
    assert ("Lines and stops worth equipping" in text) == ("best" in names)
    slide(page, wages=50)
    assert page.get_attribute(".leads", "data-option") == names[-1]


def test_unserved_parcels_are_listed_by_their_own_reasons(show, county):
    study = only(county, "vans")
    parcels = study.recommended.deliveries
    reasons = {"west0": "its door opens after the zone closes", "near0": "too far", "near1": "too far"}
    parcels = parcels.assign(unserved_reason=parcels["parcel_id"].map(reasons).fillna(""))
    page = show(
        replace(study, plans={"vans": replace(study.recommended, deliveries=parcels)}), with_map=False
    )
    assert rows(page, "Why") == [
        ["Vans", "too far", "2", "near0, near1"],
        ["Vans", "its door opens after the zone closes", "1", "west0"],
    ]


def test_pickups_are_told_apart_from_deliveries(workday):
    told = "4 parcels are picked up at the door. Every other parcel goes by van straight from the warehouse."
    assert told in workday._repr_html_()
