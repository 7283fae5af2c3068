"""How Sphinx builds the manual. The pages are plain Markdown, so that they can be read in a clone too."""

import os
import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.ext.napoleon.docstring import GoogleDocstring

import lastmile
from lastmile.presentable import Presentable

project = "lastmile"
release = lastmile.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["**/.ipynb_checkpoints", ".ipynb_checkpoints"]
highlight_language = "text"
myst_heading_anchors = 4
smartquotes_action = "D"  # dashes only, so that a quoted value can be copied

# The notebook is stored with no output, so the site can only show what this version computes.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600  # its first run compiles the solvers

default_role = "code"
autodoc_default_options = {
    "members": True,
    "imported-members": True,
    "inherited-members": "BaseException,BaseModel",
}
autodoc_preserve_defaults = True
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_google_docstring = napoleon_numpy_docstring = False  # see read_docstring
napoleon_custom_sections = [("Attributes", "params_style")]
maximum_signature_line_length = 100
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"lastmile {release}"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_copy_source = False
html_show_copyright = False

_DOCS = Path(__file__).resolve().parent
_KEPT_ELSEWHERE = {
    "changelog": _DOCS.parent / "CHANGELOG.md",
    "credits": _DOCS.parent / "lastmile/sample/CREDITS.md",
    "gallery": _DOCS.parent / "maps/README.md",
}
_LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#\s]+")
_PAGE = re.compile(r"\bdocs/([\w/-]+)\.md\b")


def bring_in(app: Sphinx, name: str, source: list[str]) -> None:
    """Put the pages that are kept outside this folder in place of their stubs, and mend the links."""
    stubs = {path: _DOCS / f"{stub}.md" for stub, path in _KEPT_ELSEWHERE.items()}
    page = Path(app.env.doc2path(name)).resolve()
    origin = _KEPT_ELSEWHERE.get(name, page)

    def moved(link: re.Match[str]) -> str:
        target = (origin.parent / link[0]).resolve()
        return Path(os.path.relpath(stubs.get(target, target), page.parent)).as_posix()

    source[0] = _LINK.sub(moved, origin.read_text(encoding="utf-8"))


def read_docstring(app: Sphinx, what: str, name: str, target: Any, options: Any, lines: list[str]) -> None:
    """Read its sections, and turn its mention of a page into a link, which the build then checks."""
    if what != "property":  # there, napoleon would take the words before a colon for a type
        lines[:] = GoogleDocstring(lines, app.config, app, what, name, target).lines()
    lines[:] = [_PAGE.sub(r":doc:`/\1`", line) for line in lines]


def hide_constructor(app: Sphinx, what: str, name: str, target: Any, *rest: Any) -> tuple[str, None] | None:
    """Only the library makes results, so their constructors are no part of its interface."""
    made = (Presentable, lastmile.DelayModel, lastmile.OptionPlan, lastmile.RoadNetwork)
    return ("", None) if what == "class" and issubclass(target, made) else None


def setup(app: Sphinx) -> None:
    app.connect("source-read", bring_in)
    app.connect("autodoc-process-docstring", read_docstring)
    app.connect("autodoc-process-signature", hide_constructor)
