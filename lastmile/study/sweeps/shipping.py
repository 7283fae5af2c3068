"""A scenario with its inputs, packed to run in another process or on a machine that shares no disk."""

import hashlib
import json
import pickle
import signal
import sys
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

from lastmile import __version__
from lastmile.delays.observations.stop_visits import tides_file
from lastmile.roads import RoadNetwork
from lastmile.roads.surroundings import buildings_of
from lastmile.study.run import study_of
from lastmile.study.scenario.in_memory import Source, fingerprint, source_name
from lastmile.study.scenario.schema import KEYS, Scenario
from lastmile.study.scenario.streets import read_streets
from planner_io.errors import InputError

Record = dict[str, Any]
"""Either `error`, or the keys of a study's summary that a sweep keeps."""

_ANSWER = ("verdict", "recommended", "cheapest", "options", "definitions", "transit_adds")
_KEPT = (*_ANSWER, "demand", "depots", "gap_pct", "comparison", "notes", "credits")

_SIDECAR_ENDINGS = (".shx", ".dbf", ".prj", ".cpg", ".tfw", ".tifw", ".tiffw", ".wld", ".aux.xml", ".msk")
"""A Shapefile keeps its table and its CRS in files of its own name, and a raster may keep its place so."""


@dataclass(frozen=True)
class Packed:
    """One input, ready to travel.

    Attributes:
        digest: the same for the same names and contents.
        source: an object in memory, or the path at which the files lay.
        files: the contents of those files, by their paths from the source's parent folder.
    """

    digest: str
    source: Source
    files: dict[str, bytes]

    def unpack(self, folder: Path) -> Source:
        """The input as a scenario takes it, after writing its files within `folder`."""
        for name, data in self.files.items():
            target = folder / self.digest / name
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(data)
        return folder / self.digest / self.source.name if isinstance(self.source, Path) else self.source


@dataclass(frozen=True)
class _Reference:
    """What stands in a job's keys for an input, which travels apart."""

    digest: str


@dataclass(frozen=True)
class Job:
    """One scenario of a sweep.

    Attributes:
        id: the same for the same question about the same data, wherever the files lie.
        keys: the scenario's stated keys, with a reference in place of each input.
        inputs: the digests of those inputs.
    """

    id: str
    keys: dict[str, Any]
    inputs: list[str]
    version: str = __version__


class Packer:
    """Reads each input once, however many scenarios use it."""

    def __init__(self) -> None:
        self._packed: dict[Source, Packed] = {}
        self._scenarios: dict[str, Scenario] = {}

    def inputs_of(self, jobs: Iterable[Job]) -> dict[str, Packed]:
        """The inputs of some jobs, by digest. Streets are read here, once, and not by each worker."""
        inputs = {packed.digest: packed for packed in self._packed.values()}
        for job in jobs:
            scenario = self._scenarios[job.id]
            if scenario.roads:
                digest = self._packed[scenario.roads].digest
                with suppress(InputError):  # the worker will meet the same fault, and its row will tell
                    inputs[digest] = _with_streets_read(inputs[digest], scenario)
        return inputs

    def job(self, scenario: Scenario) -> Job:
        """The job for a scenario, whose inputs are packed on the way."""
        sources = scenario.inputs()
        for source in sources:
            if source not in self._packed:
                self._packed[source] = _pack(source, is_observed_times=source == scenario.delays)
        references = {source: _Reference(self._packed[source].digest) for source in sources}
        keys = _swapped(scenario.stated(), references)
        digests = sorted({reference.digest for reference in references.values()})
        job = Job(_job_id(scenario, references), keys, digests)
        self._scenarios[job.id] = scenario
        return job


def _with_streets_read(packed: Packed, scenario: Scenario) -> Packed:
    """A network in place of a street file, with its buildings if the scenario draws doors in them."""
    roads = packed.source if isinstance(packed.source, RoadNetwork) else read_streets(scenario)
    assert roads is not None
    if scenario.demand.uses_buildings:
        buildings_of(roads)
    return Packed(packed.digest, roads, {})


def _job_id(scenario: Scenario, references: Mapping[Source, _Reference]) -> str:
    values = {key: attrgetter(key)(scenario) for key in KEYS}
    # A study treats some factors differently when they are stated, even at their defaults.
    stated = scenario.stated()
    factors = [key.split(".") for key, field in KEYS.items() if field.title]
    stated_factors = [(section, name) for section, name in factors if name in stated.get(section, {})]
    question = [_swapped(values, references), stated_factors, __version__]
    return hashlib.sha256(json.dumps(question, sort_keys=True, default=repr).encode()).hexdigest()[:24]


def _swapped(value: Any, replacements: Mapping[Any, Any]) -> Any:
    """Nested keys with each input, or each reference to one, replaced."""
    if isinstance(value, dict):
        return {name: _swapped(item, replacements) for name, item in value.items()}
    if isinstance(value, list):
        return [_swapped(item, replacements) for item in value]
    return replacements[value] if isinstance(value, Source | _Reference) else value


def _pack(source: Source, *, is_observed_times: bool) -> Packed:
    if not isinstance(source, Path):
        return Packed(_digest([source_name(source), fingerprint(source)]), source, {})
    try:
        members = source.rglob("*") if source.is_dir() else _with_companions(source, is_observed_times)
        paths = {path.relative_to(source.parent).as_posix(): path for path in members if path.is_file()}
        files = {name: path.read_bytes() for name, path in paths.items()}
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from error
    listing = sorted((name, hashlib.sha256(data).hexdigest()) for name, data in files.items())
    return Packed(_digest(listing), source, files)


def _digest(facts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def _with_companions(path: Path, is_observed_times: bool) -> list[Path]:
    """A file, and those beside it that are read with it."""
    names = {f"{base}{ending}".lower() for base in (path.stem, path.name) for ending in _SIDECAR_ENDINGS}
    companions = [other for other in path.parent.iterdir() if other.name.lower() in names]
    if is_observed_times and (performed := tides_file(path.parent, "trips_performed")):
        companions.append(performed)
    return [path, *companions]


def run_job(job: Job, *inputs: Packed) -> Record:
    """Unpack the inputs and run the study. A failure is a record too, so that it stops nothing else."""
    if job.version != __version__:
        return {"error": f"a worker has lastmile {__version__}; install {job.version} on all workers"}
    originals: dict[str, str] = {}
    with tempfile.TemporaryDirectory(prefix="lastmile-") as folder:
        try:
            sources = {_Reference(packed.digest): packed.unpack(Path(folder)) for packed in inputs}
            originals = {
                str(Path(folder, packed.digest)): str(packed.source.parent)
                for packed in inputs
                if isinstance(packed.source, Path)
            }
            summary = study_of(Scenario(**_swapped(job.keys, sources)), with_landmarks=False).summary
            record = {key: summary[key] for key in _KEPT if key in summary}
        except InputError as error:
            record = {"error": str(error)}
        except Exception as error:
            record = {"error": f"{type(error).__name__}: {error}"}
    return _renamed(record, originals)


def _renamed(record: Record, originals: Mapping[str, str]) -> Record:
    """Messages name the user's files, not a worker's copies."""
    text = json.dumps(record)
    for copy, original in originals.items():
        text = text.replace(json.dumps(copy)[1:-1], json.dumps(original)[1:-1])
    return json.loads(text)


def serve() -> None:
    """The whole life of a local worker: a job on standard input, and its record as the last line out."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    job, inputs = pickle.load(sys.stdin.buffer)
    print("\n" + json.dumps(run_job(job, *inputs)))
