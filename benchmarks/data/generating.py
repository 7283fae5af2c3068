"""All cases of the data folder, generated from its public files."""

import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from benchmarks.data.delays_case import write_delays_case
from benchmarks.data.homes import write_homes
from benchmarks.data.routing_cases import RECIPES, write_routing_case
from benchmarks.data.study_case import write_three_carriers
from lastmile import InputError


def generate(data: Path, seed: int) -> Iterator[tuple[str, str]]:
    """Write each case that `data` lacks. Yields its name, and what went wrong if anything."""
    grid = data / "data/porto-alegre/poa_hexgrid.csv"
    writers: dict[str, Callable[[Path], object]] = {
        **{name: partial(write_routing_case, recipe, seed=seed) for name, recipe in RECIPES.items()},
        "generated-delays": partial(write_delays_case, seed=seed),
        "siting": lambda folder: write_homes(grid, folder / "poa-10k.csv", 10_000, seed),
        "studies/poa-three-carriers": partial(write_three_carriers, data, seed=seed),
    }
    for name, write in writers.items():
        try:
            _write_whole(data / "cases" / name, write)
        except (OSError, InputError) as error:
            yield name, str(error)
        else:
            yield name, ""


def _write_whole(folder: Path, write: Callable[[Path], object]) -> None:
    """The draft lies beside the case, so that its relative paths hold for both."""
    if folder.exists():
        return
    draft = folder.with_name(f".{folder.name}.draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    try:
        write(draft)
        draft.rename(folder)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
