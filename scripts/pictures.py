"""Renews the pictures of the gallery and the manual, by running what they show.

    python -m scripts.pictures [NAME ...] [--newport FOLDER]

FOLDER holds the tutorial's two downloads; without it, its pictures stay as they are. This needs the
extra `dev`, and `chromium` on the path.
"""

import argparse
import contextlib
import io
import runpy
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from lastmile import sample
from scripts.snippets import follow

ROOT = Path(__file__).resolve().parents[1]
GALLERY, DOCS = ROOT / "maps", ROOT / "docs"
IMAGES = DOCS / "images"


def save(path: Path, png: bytes) -> None:
    """With a palette, a screenshot takes a third of the room."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def show(page: Page, report: str, width: int = 1100) -> None:
    page.set_viewport_size({"width": width, "height": 825})
    page.goto(Path(report).resolve().as_uri())


def report_of(page: Page, text: str, folder: str) -> None:
    """Run the commands of a page of the manual, and open the report that they leave in `folder`."""
    follow(DOCS / text, lambda *words: subprocess.run([sys.executable, "-m", "lastmile", *words], check=True))
    show(page, f"{folder}/report.html")


def option_map(page: Page, option: str | None = None, zoom_at: Sequence[tuple[int, int]] = ()) -> bytes:
    """The map of a study, by default with its recommended plan, after a double click at each of `zoom_at`."""
    stage = page.locator("#map .lm-stage")
    if option:
        page.select_option(".lm-views select", option)
    for x, y in zoom_at:
        stage.dblclick(position={"x": x, "y": y})
        page.wait_for_timeout(1000)
    return stage.screenshot()


def gallery(name: str, page: Page) -> None:
    runpy.run_path(str(GALLERY / f"{name}.py"))
    show(page, f"{name}.html", width=1320)
    if name != "manhattan":
        save(GALLERY / f"{name}.png", page.screenshot())
        return
    save(IMAGES / "manhattan-answer.png", page.locator("header").screenshot())
    page.select_option(".lm-views select", "transit")
    clip = page.evaluate("({x: 0, y: 0, width: innerWidth, height: prices.offsetTop})")
    save(GALLERY / "manhattan.png", page.screenshot(clip=clip, full_page=True))


def lockers(page: Page) -> None:
    report_of(page, "guides/lockers.md", "out/lockers")
    save(IMAGES / "lockers.png", option_map(page, zoom_at=[(255, 540)]))


def closed_zone(page: Page) -> None:
    report_of(page, "guides/closed-zone.md", "out/zone")
    save(IMAGES / "closed-zone.png", option_map(page, zoom_at=[(245, 590), (245, 590)]))


def replay(page: Page) -> None:
    report_of(page, "guides/delays.md", "out/replayed")
    save(IMAGES / "replay.png", page.screenshot())


def newport(folder: Path, page: Page) -> None:
    for name in ("newport.zip", "newport.osm.pbf"):
        shutil.copyfile(folder / name, name)
    report_of(page, "tutorial.md", "out/newport")
    save(IMAGES / "newport-answer.png", page.locator("header").screenshot())
    save(IMAGES / "newport-map.png", option_map(page, "transit"))
    save(IMAGES / "newport-prices.png", page.locator(".repricing").screenshot())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="by default all")
    parser.add_argument("--newport", type=Path, metavar="FOLDER")
    given = parser.parse_args()
    jobs: dict[str, Callable[[Page], None]] = {
        **{script.stem: partial(gallery, script.stem) for script in sorted(GALLERY.glob("*.py"))},
        "lockers": lockers,
        "closed-zone": closed_zone,
        "replay": replay,
        **({"newport": partial(newport, given.newport.resolve())} if given.newport else {}),
    }
    if unknown := [name for name in given.names if name not in jobs]:
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(jobs)}; newport needs --newport")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), sync_playwright() as playwright:
        shutil.copytree(sample.FOLDER, scratch, dirs_exist_ok=True)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for name in given.names or jobs:
            jobs[name](page)


if __name__ == "__main__":
    main()
