import itertools
import shutil

import folium
import pytest
from playwright.sync_api import sync_playwright

from lastmile.report.dispatch import page_of
from lastmile.report.maps.leaflet import SceneMap
from lastmile.report.maps.scene import Scene
from lastmile.report.rendering import render_report
from tests.routing.towns import Town, parcel, runs_of

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


# Not for the whole session, as playwright's event loop would stay in the way of later tests.
@pytest.fixture(scope="package")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no chromium on PATH, so the report was not tried in a browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report, a folium map or a file. A report opens far sooner with an empty map.

    Requests are blocked. Any that is left in `page.faults` fails the test, as do errors and dialogs.
    """
    pages, numbers = [], itertools.count()

    def opened(what, width=1440, with_map=True):
        path = tmp_path / f"{next(numbers)}.html"
        if isinstance(what, folium.Map):
            what.save(path)
        elif not with_map:
            path.write_text(render_report(page_of(what), SceneMap(Scene([]))), encoding="utf-8")
        elif hasattr(what, "write_report"):
            what.write_report(path)
        else:
            path = what
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.faults = []

        def block(route):
            page.faults.append(route.request.url)
            route.abort()

        page.route(lambda url: url != path.as_uri(), block)
        page.on("console", lambda message: page.faults.append(message.text))
        page.on("pageerror", lambda error: page.faults.append(error.stack))
        page.on("dialog", lambda dialog: (page.faults.append(dialog.message), dialog.dismiss()))
        page.set_default_timeout(20_000)
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield opened
    for page in pages:
        page.close()
    assert [fault for page in pages for fault in page.faults] == []


@pytest.fixture(scope="package")
def county_report(county, tmp_path_factory):
    county.write_report(path := tmp_path_factory.mktemp("report") / "report.html")
    return path


@pytest.fixture(scope="package")
def plan():
    """Room for two on each vehicle, and stops 5 km apart on a meridian.

    p0 and p1 fill B1 from A to B, where p1 leaves it; p0 changes to T1 at C. p2 waits for B2, and no
    vehicle runs from D to A for p3.
    """
    runs = runs_of(B1="A 0, B 10, C 20", T1="C 30, D 40", B2="A 120, B 130, C 140")
    parcels = [parcel("A", "D"), parcel("A", "B", priority=2), parcel("A", "C"), parcel("D", "A")]
    return Town(runs, parcels, capacity=2).route()
