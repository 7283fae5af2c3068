"""`run_sweep`: a study for each combination of some keys' values."""

import datetime as dt
import itertools
import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import closing
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from lastmile import __version__
from lastmile.annealing.cores import cores
from lastmile.annealing.monitor import Progress
from lastmile.study.results.study import Sweep
from lastmile.study.scenario.in_memory import InMemory, captured, fingerprint, source_name
from lastmile.study.scenario.reading import assumptions, full_key, load_scenario
from lastmile.study.scenario.schema import Scenario
from lastmile.study.sweeps.places import with_places_downloaded
from lastmile.study.sweeps.shipping import Job, Packer, Record
from lastmile.study.sweeps.table import answers, is_whole, sweep_table
from lastmile.study.sweeps.workers import on_cluster, on_processes
from planner_io.arguments import checked
from planner_io.errors import InputError
from planner_io.folders import check_folder, write_whole

FORMAT_VERSION = 1
MOST_SCENARIOS = 10_000
_MOST_WORKERS = 4  # a city's study takes a gigabyte or two


@checked
def run_sweep(
    scenario: Scenario | str | os.PathLike[str],
    vary: Mapping[str, Any],
    *,
    resume_in: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run a scenario for each combination of values. One that fails gets a row that says why.

    Args:
        scenario: a `Scenario`, or a TOML file such as `lastmile init` writes.
        vary: values by dotted key, such as {"objective.van_km_price": [0, 1, 2]}. They may be tables and
            other objects, as in a `Scenario`. A lone value is used in every scenario.
        resume_in: a folder that keeps each finished scenario, so that it is not run again.
        workers: how many local processes run at once; by default one for every two cores, up to four.
        scheduler: the address of a Dask scheduler, whose workers then run the scenarios.
        progress: called with a line of text as each scenario ends.

    Returns:
        The sweep. Its `table` has a row for each scenario, with every option's figures, the recommended
        option and what transit adds.

    Raises:
        InputError: a key or a value is wrong in any combination, or the scheduler cannot be reached.

    Example:
        >>> import lastmile
        >>> vary = {"demand.count": [10], "rides": [[]], "options": [["vans"]]}
        >>> sweep = lastmile.run_sweep("scenario.toml", vary)
        >>> sweep.table[["status", "parcels"]].to_numpy().tolist()
        [['ok', 10.0]]
    """
    varied = value_lists(vary)
    if workers is not None and (workers < 1 or scheduler):
        raise InputError(f"--workers is {workers}; give 1 or more local processes, or else --scheduler")
    if resume_in is not None:
        check_folder(resume_in)
    combinations = [dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values())]
    scenarios = [load_scenario(scenario, changes) for changes in combinations]
    say = progress or (lambda _: None)
    packer = Packer()
    jobs = [packer.job(each) for each in with_places_downloaded(scenarios, say)]

    by_id = {job.id: stored for job in jobs if (stored := _stored(resume_in, job))}
    resumed = sum(job.id in by_id for job in jobs)
    if left := list({job.id: job for job in jobs if job.id not in by_id}.values()):
        say(f"running {len(left)} of {len(jobs)} scenarios")
        inputs = packer.inputs_of(left)
        if scheduler:
            running = on_cluster(left, inputs, scheduler, say)
        else:
            running = on_processes(left, inputs, workers or _usual_workers())
        with closing(running):
            for ended, (job, record) in enumerate(running, 1):
                by_id[job.id] = record
                if resume_in is not None and "error" not in record:
                    write_whole(Path(resume_in, f"{job.id}.json"), json.dumps(record).encode())
                say(f"{ended} of {len(left)} scenarios have ended")

    records = [by_id[job.id] for job in jobs]
    table = sweep_table(_label(combinations), records)
    return Sweep(table, _summary(scenarios, _label(varied), records) | {"resumed": resumed})


def value_lists(vary: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values of each full key, as a scenario keeps them."""
    varied: dict[str, list[Any]] = {}
    for given_key, given in vary.items():
        key = full_key(given_key)
        if key in varied:
            raise InputError(f"{key} is varied twice; list all its values once")
        values = captured(list(given) if isinstance(given, Iterator) else given, key)
        listed = values if isinstance(values, list) else [values]
        if not listed:
            raise InputError(f"{given_key} has no values to take; list some, as in --vary {given_key}=10,20")
        if key == "date":
            listed = [value.date() if isinstance(value, dt.datetime) else value for value in listed]
        varied[key] = [_plain(value) for value in listed]
    if not varied:
        raise InputError("nothing is varied; name a key and its values, as in --vary depots=10,20")
    if (count := math.prod(map(len, varied.values()))) > MOST_SCENARIOS:
        raise InputError(f"the values make {count:,} scenarios; split them into sweeps of {MOST_SCENARIOS:,}")
    return varied


def _plain(value: Any) -> Any:
    """Dates and times of day as text, and decimals and fractions as floats."""
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return float(value) if isinstance(value, Decimal | Fraction) else value


def _label(value: Any) -> Any:
    """A varied value as the results show it. An input in memory gets its name and its fingerprint."""
    if isinstance(value, InMemory):
        return f"{source_name(value)} ({fingerprint(value)[:8]})"
    if isinstance(value, dict):
        return {name: _label(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_label(item) for item in value]
    return _plain(value)


def _usual_workers() -> int:
    """A study keeps about two cores busy by itself."""
    return min(max(cores() // 2, 1), _MOST_WORKERS)


def _stored(folder: str | os.PathLike[str] | None, job: Job) -> Record | None:
    """A record that is damaged, or from before studies had options, counts as none and is made again."""
    try:
        record = None if folder is None else json.loads(Path(folder, f"{job.id}.json").read_bytes())
        return record if record and is_whole(record) else None
    except (OSError, ValueError):
        return None


def _summary(
    scenarios: list[Scenario], varied: dict[str, list[Any]], records: list[Record]
) -> dict[str, Any]:
    first = scenarios[0]
    done = [record for record in records if "error" not in record]
    assumed = [assumptions(scenario) for scenario in scenarios]
    notes = {(note["source"], note["message"]): note for record in done for note in record["notes"]}
    return {
        "format_version": FORMAT_VERSION,
        "kind": "sweep",
        "name": first.name,
        "currency": first.currency,
        "varied": varied,
        "scenarios": len(records),
        "failed": len(records) - len(done),
        **answers(records),
        "generated": any(scenario.demand.parcels is None for scenario in scenarios),
        "assumptions": [
            row for row in assumed[0] if row["key"] not in varied and all(row in a for a in assumed)
        ],
        "notes": list(notes.values()),
        "credits": list(dict.fromkeys(credit for record in done for credit in record["credits"])),
        "version": __version__,
    }
