"""Whole studies: their objectives, time and memory."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import lastmile
from benchmarks.harness import Row, measure
from lastmile.sample import FOLDER

RELEASE = "f5d5f06"  # the last whose study had only the arms transit and vans
TWO_ARMS = """\
format_version = 1
date = 2019-05-13
feeds = ["{data}/data/porto-alegre/poa_eptc.zip", "{data}/data/porto-alegre/poa_trensurb.zip"]
warehouses = "{case}/warehouses.csv"
demand = {{parcels = "{case}/parcels.csv", horizon = "10h"}}
depots.count = 30
routing.vehicle_capacity = 40
"""
_TIME_TWO_ARMS = """
import sys, time, lastmile
lastmile.run_study("lastmile/sample/scenario.toml", changes={"demand": 200, "rides": [], "roads": None})
started = time.perf_counter()
lastmile.run_study(sys.argv[1])
print(time.perf_counter() - started)
"""


def run(data: Path) -> Iterator[Row]:
    case = data / "cases/studies/poa-three-carriers"
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        ours, before_s = (
            measure(_study_job, case / "scenario.toml", out),
            _two_arms_s(data, case, Path(folder)),
        )
        seconds, faults = sum(ours.value["timings"].values()), lastmile.check_plan(out)
        yield Row(
            "three carriers: all options for 5,000 parcels",
            f"{seconds:.0f} s, {seconds / before_s:.2f}× the {before_s:.0f} s of 0.1.0 for two; "
            f"{ours.peak_gb:.2f} GB, {len(faults)} faults",
            "1.5×, under 2 GB, passes `lastmile check`",
            seconds <= 1.5 * before_s and ours.peak_gb < 2 and not faults,
        )
        # The limits belong to one draw of the parcels, so a generated case has none.
        stated = case / "case.json"
        limits = json.loads(stated.read_text())["most_objective"] if stated.exists() else {}
        for name in ("vans", "hubs", "best"):
            found, most = ours.value["options"][name]["objective"], limits.get(name)
            yield Row(
                f"its objective for `{name}`", f"{found:,.0f}", *(f"{most:,}", found <= most) if most else ()
            )
        yield Row("its verdict", ours.value["verdict"])
        demo = measure(_study_job, FOLDER / "scenario.toml", out)
        faults = lastmile.check_plan(out)
        yield Row(
            "the demo with its report, once compiled",
            f"{demo.seconds:.0f} s, {demo.peak_gb:.2f} GB, {len(faults)} faults",
            "30 s, passes `lastmile check`",
            demo.seconds <= 30 and not faults,
        )
        yield Row("its verdict", demo.value["verdict"])


def _two_arms_s(data: Path, case: Path, folder: Path) -> float:
    """The time of the earlier release's study on the same parcels. It needs this repository's history."""
    archive = subprocess.run(["git", "archive", RELEASE], check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "release", filter="data")
    (folder / "two-arms.toml").write_text(TWO_ARMS.format(data=data.as_posix(), case=case.as_posix()))
    command = [sys.executable, "-c", _TIME_TWO_ARMS, str(folder / "two-arms.toml")]
    return float(subprocess.run(command, cwd=folder / "release", check=True, capture_output=True).stdout)


def _study_job(scenario: Path, out: Path) -> Callable[[], dict[str, Any]]:
    lastmile.run_study(FOLDER / "scenario.toml", changes={"tours.iterations_per_parcel": 0})

    def work() -> dict[str, Any]:
        study = lastmile.run_study(scenario)
        study.save(out)
        study.write_report(out / "report.html")
        return study.summary

    return work
