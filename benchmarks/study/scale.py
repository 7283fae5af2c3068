"""Studies of 5,000 to 200,000 parcels on Porto Alegre's roads: time, memory, cores, and vans beside PyVRP."""

import hashlib
import os
import statistics
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import lastmile
from benchmarks.data.study_case import write_three_carriers
from benchmarks.harness import Row, Run, measure
from benchmarks.study.van_peer import pyvrp_job
from lastmile.sample import FOLDER

_SEEDS = (0, 1, 2)


def run(data: Path) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        small, large, largest = (
            write_three_carriers(data, Path(folder, str(count)), count, roads=True)
            for count in (5_000, 50_000, 200_000)
        )
        towns = [measure(_study_job, small, out, seed, 2) for seed in _SEEDS]
        town_s = statistics.median(town.seconds for town in towns)
        yield Row("5,000 parcels", f"median {town_s:.0f} s; " + "; ".join(map(_described, towns)))
        yield from _beside_pyvrp(small, towns)
        city = measure(_study_job, large, out, 0, 2)
        yield _grown("50,000 parcels", city, town_s, 8, 4, out)
        metropolis = measure(_study_job, largest, out, 0, 2)
        yield _grown("200,000 parcels", metropolis, city.seconds, 4.5, 8, out)
        alone = measure(_study_job, large, out, 0, 1)
        speedup, is_same = alone.seconds / city.seconds, alone.value["digest"] == city.value["digest"]
        yield Row(
            "50,000 parcels on two cores",
            f"{speedup:.2f}× as fast as one ({alone.seconds:.0f} s); {'same' if is_same else 'other'} tables",
            "1.6×, the same tables",
            speedup >= 1.6 and is_same,
        )


def _described(study: Run) -> str:
    objectives = ", ".join(
        f"{name} {each['objective']:,.0f}" for name, each in study.value["options"].items()
    )
    return f"{study.seconds:.0f} s, {study.peak_gb:.2f} GB ({objectives})"


def _grown(job: str, study: Run, smaller_s: float, most: float, most_gb: float, out: Path) -> Row:
    ratio, faults = study.seconds / smaller_s, lastmile.check_plan(out)
    stages = ", ".join(f"{name[:-2]} {seconds:.0f}" for name, seconds in study.value["timings"].items())
    return Row(
        job,
        f"{ratio:.2f}× the time: {_described(study)}; {len(faults)} faults; seconds by stage: {stages}",
        f"{most}×, under {most_gb} GB, passes `lastmile check`",
        ratio <= most and study.peak_gb < most_gb and not faults,
    )


def _beside_pyvrp(scenario: Path, studies: list[Run]) -> Iterator[Row]:
    """PyVRP has both cores, while our vans share theirs with the option `transit`."""
    for seed, study in zip(_SEEDS, studies, strict=True):
        vans, seconds = study.value["options"]["vans"]["objective"], study.value["timings"]["vans_s"]
        peer = measure(pyvrp_job, scenario, seconds, seed).value
        measured = f"{vans / peer - 1:+.2%} against PyVRP's {peer:,.0f}"
        yield Row(f"its vans with seed {seed}, in {seconds:.0f} s", measured, "no costlier", vans <= peer)


def _study_job(scenario: Path, out: Path, seed: int, cores: int) -> Callable[[], dict[str, Any]]:
    """All that `lastmile plan` does: the study, its tables, report, workbook and layers."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    for thread in Path("/proc/self/task").iterdir():
        os.sched_setaffinity(int(thread.name), allowed)
    lastmile.run_study(FOLDER / "scenario.toml", changes={"tours.iterations_per_parcel": 0})

    def work() -> dict[str, Any]:
        study = lastmile.run_study(scenario, changes={"seed": seed})
        study.save(out)
        study.write_report(out / "report.html")
        study.export(out)
        digest = hashlib.sha256()
        for table in sorted([*out.rglob("*.csv"), *out.rglob("*.geojson")]):
            digest.update(table.read_bytes())
        return {key: study.summary[key] for key in ("options", "timings")} | {"digest": digest.hexdigest()}

    return work
