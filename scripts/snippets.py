"""Follows a page of the manual as a reader would, for the tests and for the pictures."""

import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
_BLOCK = re.compile(r"(?:`([\w.-]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def steps(page: Path) -> list[tuple[str, str]]:
    """The blocks to act on, each after its language or its file's name.

    A block of data is a file if its name and a colon come just before it. Else it is only for show.
    """
    return [
        (language if language in ("python", "sh") else name, text)
        for name, language, text in _BLOCK.findall(page.read_text(encoding="utf-8"))
        if language in ("python", "sh") or "." in name
    ]


def follow(page: Path, lastmile: Callable[..., object]) -> None:
    """Run the page's blocks in the current folder. `lastmile` is called with the words of each command."""
    names: dict[str, Any] = {}
    for kind, text in steps(page):
        if kind == "python":
            exec(compile(text, page.name, "exec"), names)
        elif kind == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                _run(shlex.split(line, comments=True), lastmile)
        else:
            Path(kind).write_text(text, encoding="utf-8")


def _run(words: list[str], lastmile: Callable[..., object]) -> None:
    match words:
        case ["lastmile", *arguments]:
            lastmile(*arguments)
        case ["make", target, *_] if f"\n{target}:" in (ROOT / "Makefile").read_text():
            pass  # these set up the environment that this runs in
        case [_, *_]:
            raise ValueError(f"{shlex.join(words)} is no command of lastmile, nor a target of the Makefile")
