"""Which page and which map belong to each kind of result."""

from lastmile.report.page import Page
from lastmile.report.plan_map import plan_scene
from lastmile.report.plan_page import plan_page
from lastmile.report.scene import Scene
from lastmile.routing.plan import Plan


def page_of(result: object) -> Page:
    match result:
        case Plan():
            return plan_page(result)
    raise TypeError(f"there is no report for a {type(result).__name__}")


def scene_of(result: object) -> Scene | None:
    """None for a result that has no places."""
    match result:
        case Plan():
            return plan_scene(result)
    return None
