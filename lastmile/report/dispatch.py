"""Which page and which map belong to each kind of result."""

from lastmile.replay.result import Replay
from lastmile.report.elements.page import Page
from lastmile.report.maps.plan_map import plan_scene
from lastmile.report.maps.replay_map import replay_scene
from lastmile.report.maps.scene import Scene
from lastmile.report.maps.siting_map import placement_scene
from lastmile.report.maps.study_map import study_scene
from lastmile.report.pages.choice_page import choice_page
from lastmile.report.pages.plan_page import plan_page
from lastmile.report.pages.replay_page import replay_page
from lastmile.report.pages.siting_page import curve_page, placement_page
from lastmile.report.pages.study_page import study_page
from lastmile.report.pages.sweep_page import sweep_page
from lastmile.routing.plan import Plan
from lastmile.siting.output.choices import SiteChoice
from lastmile.siting.output.results import CostCurve, Placement
from lastmile.study.results.study import Study, Sweep


def page_of(result: object) -> Page:
    match result:
        case Plan():
            return plan_page(result)
        case Replay():
            return replay_page(result)
        case Placement():
            return placement_page(result)
        case CostCurve():
            return curve_page(result)
        case SiteChoice():
            return choice_page(result)
        case Study():
            return study_page(result)
        case Sweep():
            return sweep_page(result)
    raise TypeError(f"there is no report for a {type(result).__name__}")


def scene_of(result: object, view: str | None = None) -> Scene | None:
    """The map of a result, or None if it has no places. `view` picks one option of a study."""
    match result:
        case Plan():
            return plan_scene(result)
        case Replay():
            return replay_scene(result)
        case Placement():
            return placement_scene(result)
        case CostCurve():
            return placement_scene(result.knee)
        case Study():
            return study_scene(result, view)
    return None
