"""`check_plan`: audits a plan, or a whole study with all its options."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from lastmile.routing import checking
from lastmile.routing.output.plan_files import FILES as PLAN_FILES
from lastmile.routing.plan import Plan, load_plan
from lastmile.study.checking.answer import check_answer, check_like_for_like
from lastmile.study.checking.arms import check_arms, check_arms_are_options, check_provenance
from lastmile.study.checking.charges import check_charges
from lastmile.study.checking.containers import check_containers
from lastmile.study.checking.deliveries import CHAINS, check_deliveries
from lastmile.study.checking.depots import check_depots
from lastmile.study.checking.files import StoredScenario, Tables, read_tables
from lastmile.study.checking.first_format import check_first_format
from lastmile.study.checking.freight import check_freight
from lastmile.study.checking.goods import check_goods
from lastmile.study.checking.option import StoredOption
from lastmile.study.checking.rosters import check_rosters
from lastmile.study.checking.timing import check_timing
from lastmile.study.checking.tours import check_tours
from lastmile.study.checking.zones import check_closures, check_zones
from lastmile.study.results import schema
from lastmile.study.results.storage import read_summary
from lastmile.study.results.views import ARMS
from planner_io.arguments import checked
from planner_io.errors import InputError

_ONLY_IN_A_STUDY = ("options.csv", "options/vans", "comparison.csv", "rounds.csv", "warehouses.geojson")
_OF_AN_OPTION = (
    check_deliveries,
    check_tours,
    check_timing,
    check_rosters,
    check_zones,
    check_goods,
    check_depots,
    check_containers,
    check_charges,
)


@checked
def check_plan(plan: Plan | str | os.PathLike[str]) -> list[str]:
    """Audit a plan or a study: work out its loads, times and totals again, and hold them to its rules.

    Args:
        plan: a plan, or the folder that a plan or a study was saved in. A study is audited whole: each
            option's parcels, tours, depots, containers and charges, and then its verdict.

    Returns:
        A line for each way in which it breaks a rule or misstates a figure, and for each file of a study
        that is missing or spoiled. Empty if it is valid.

    Raises:
        InputError: the folder holds no study, and no readable plan.

    Example:
        >>> import gtfs_import, lastmile
        >>> timetable = gtfs_import.read_gtfs("subway.zip")
        >>> lastmile.route_parcels(timetable, "parcels.csv").save("out")
        >>> lastmile.check_plan("out")
        []
    """
    if isinstance(plan, Plan) or not holds_study(Path(plan)):
        return checking.check_plan(plan)
    return _Audit(Path(plan)).run()


def holds_study(folder: Path) -> bool:
    """Whether any of a study's own files is there, and no other result has since been saved over it."""
    if not any((folder / name).exists() for name in _ONLY_IN_A_STUDY):
        return False
    try:
        summary = read_summary(folder)
    except InputError:
        return True
    return summary.get("kind", "study") == "study" or "verdict" in summary


class _Audit:
    """Goes on past a spoiled file wherever a check can do without it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._faults: list[str] = []

    def run(self) -> list[str]:
        summary = self._attempt("summary.json", read_summary, self._folder)
        if summary is not None:
            self._study(summary)
        return list(dict.fromkeys(self._faults))

    def _study(self, summary: dict[str, Any]) -> None:
        scenario = StoredScenario(summary.get("scenario"))
        version = self._attempt("summary.json", scenario.number, "format_version")
        has_options = version != 1 or "options" in summary
        names = self._planned(scenario) if has_options else []
        has_arms = not has_options or all(arm in names for arm in ARMS)
        files = [schema.WAREHOUSES]
        if has_arms:
            files += schema.BESIDE_VANS
        if has_options:
            files.append(schema.OPTIONS)
        if any("transit" in CHAINS[name] for name in names):
            files += schema.OF_FREIGHT
        if version is not None and scenario.keys.get("zones"):
            files.append(schema.ZONES)
        top = self._attempt("the study", read_tables, self._folder, files)
        plan = self._plan("") if has_arms else None
        if version is None or top is None:
            return
        self._check("summary.json", check_provenance, summary, scenario)
        if names:
            self._options(names, top, plan, summary, scenario)
        if plan is not None:
            self._check("deliveries.csv", check_arms, top, plan, summary)
            if not has_options:
                self._check("comparison.csv", check_first_format, top, plan, summary, scenario)

    def _planned(self, scenario: StoredScenario) -> list[str]:
        """The options that the scenario asks for. In release 0.2.0 it could not choose, and got all."""
        asked = scenario.keys.get("options") if isinstance(scenario.keys, dict) else None
        if asked is None:
            return list(CHAINS)
        if not asked or not isinstance(asked, list) or not all(name in list(CHAINS) for name in asked):
            self._faults.append(f"summary.json: scenario.options should list some of {', '.join(CHAINS)}")
            return []
        return [name for name in CHAINS if name in asked]

    def _options(
        self,
        names: list[str],
        top: Tables,
        plan: Plan | None,
        summary: dict[str, Any],
        scenario: StoredScenario,
    ) -> None:
        options = {name: option for name in names if (option := self._option(name, top, scenario))}
        for option in options.values():
            for check in _OF_AN_OPTION:
                self._check(option.path(""), check, option)
            self._check("summary.json", check_closures, option, summary)
        if len(options) < len(names):
            return
        self._check("options/", check_like_for_like, options)
        self._check("summary.json", check_answer, options, top["options"], summary)
        if "freight_lines" in top:
            self._check("freight_lines.csv", check_freight, top, options)
        if "comparison" in top:
            self._check("comparison.csv", check_arms_are_options, top, options["transit"], options["vans"])
            if plan is not None and (own := options["transit"].plan) and not plan.legs.equals(own.legs):
                self._faults.append("legs.csv differs from options/transit/legs.csv")

    def _option(self, name: str, top: Tables, scenario: StoredScenario) -> StoredOption | None:
        within = f"options/{name}/"
        plan = None
        tables = self._attempt(within, read_tables, self._folder, schema.OF_AN_OPTION, within)
        rides = tables is not None and len(tables["containers"]) > 0
        has_plan = rides or any((self._folder / within / file).exists() for file in PLAN_FILES)
        if has_plan:
            plan = self._plan(within)
        if tables is None or (has_plan and plan is None):
            return None
        return self._attempt(within, StoredOption.of, name, scenario, top, tables, plan)

    def _plan(self, within: str) -> Plan | None:
        """The plan in a folder, once it has been audited."""
        folder = self._folder / within
        # Format 1 had no ends.csv.
        is_old = self._attempt(within, lambda: not within and read_summary(folder).get("format_version") == 1)
        names = [name for name in PLAN_FILES if not (is_old and name == "ends.csv")]
        if missing := [name for name in names if not (folder / name).is_file()]:
            self._faults += [f"{within}{name} is missing" for name in missing]
            return None
        plan = self._attempt(f"{within}problem.zip", load_plan, folder)
        if plan is not None:
            self._check(f"{within}legs.csv", _plan_faults, plan, within)
        return plan

    def _check(self, about: str, check: Callable[..., Iterable[str]], *arguments: Any) -> None:
        self._attempt(about, lambda: self._faults.extend(check(*arguments)))

    def _attempt(self, about: str, step: Callable[..., Any], *arguments: Any) -> Any:
        """None if it fails. Files can be spoiled in more ways than are foreseen, and each is a fault."""
        try:
            return step(*arguments)
        except InputError as error:
            self._faults += str(error).splitlines()
        except Exception as error:
            self._faults.append(f"{about} is too spoiled to be checked: {type(error).__name__}: {error}")
        return None


def _plan_faults(plan: Plan, within: str) -> Iterator[str]:
    for fault in checking.check_plan(plan):
        yield within + fault if fault.startswith(PLAN_FILES) else f"{within}legs.csv: {fault}"
