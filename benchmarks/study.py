"""A whole study of Porto Alegre, and the demo: time of each stage, and memory."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import lastmile
from benchmarks.harness import Row, measure
from lastmile.sample import FOLDER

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
count = 5000
ready = ["12:00", "13:00"]  # the bus feed covers only the afternoon

[depots]
count = 30
capacity = 220

[routing]
vehicle_capacity = 20
capacity_rules = [{{mode = "rail", capacity = 60}}]
"""


def run(data: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        city = Path(folder, "porto-alegre.toml")
        city.write_text(PORTO_ALEGRE.format(folder=(data / "data/porto-alegre").as_posix()), encoding="utf-8")
        for name, scenario, limit_s in (
            ("Porto Alegre study: 5,000 parcels, 30 lockers", city, 120),
            ("the demo, once compiled", FOLDER / "scenario.toml", 30),
        ):
            ours = measure(_study_job, scenario, Path(folder, "out"))
            faults = lastmile.check_plan(Path(folder, "out"))
            yield Row(
                name,
                f"{ours.seconds:.0f} s, {ours.peak_gb:.2f} GB, {len(faults)} faults in its plan",
                f"{limit_s} s, under 3 GB, passes `lastmile check`",
                ours.seconds <= limit_s and ours.peak_gb < 3 and not faults,
            )
            stages = (f"{key[:-2].replace('_', ' ')} {s:.1f} s" for key, s in ours.value["timings"].items())
            yield Row("its stages", ", ".join(stages))
            yield Row("its verdict", ours.value["verdict"])


def _study_job(scenario: Path, out: Path) -> Callable[[], dict[str, Any]]:
    lastmile.run_study(FOLDER / "scenario.toml", changes={"tours.iterations_per_parcel": 0})

    def work() -> dict[str, Any]:
        study = lastmile.run_study(scenario)
        study.save(out)
        study.write_report(out / "report.html")
        return study.summary

    return work
