"""What every command shows on the terminal."""

import codecs
import io
import math
import shlex
import subprocess
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import typer

from planner_io.errors import Note

_SPELLED_OUT = "lastmile.spelled_out"


def spell_out_missing_letters() -> None:
    """Let all text be printed in a legacy code page, which Windows gives to output that is redirected."""
    codecs.register_error(_SPELLED_OUT, _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELLED_OUT)


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """A plain form where Unicode has one, as in CO2. Otherwise an escape, so that names stay distinct."""
    assert isinstance(error, UnicodeEncodeError)
    plain = unicodedata.normalize("NFKC", error.object[error.start : error.end])
    return plain.encode("ascii", "backslashreplace").decode(), error.end


def shell_word(text: str) -> str:
    """Quote text for a command that the user is to type. The prompt of Windows knows no single quotes."""
    return subprocess.list2cmdline([text]) if sys.platform == "win32" else shlex.quote(text)


@contextmanager
def progress(first: str) -> Iterator[Callable[[str], None]]:
    """Yield a function that shows the current step: one live line on a terminal, plain lines in a log.

    A warning stays on the screen. A study's `Step` also sets a bar, and a countdown that runs until the next.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, ProgressColumn, SpinnerColumn, Task, TextColumn
    from rich.table import Column
    from rich.text import Text

    console = Console(stderr=True)
    if not console.is_terminal:
        typer.echo(first, err=True)
        yield lambda text: typer.echo(text, err=True)
        return

    class Countdown(ProgressColumn):
        def render(self, task: Task) -> Text:
            if (ends := task.fields.get("ends")) is None:
                return Text()
            minutes, seconds = divmod(round(ends - time.monotonic()), 60)
            return Text(f"about {minutes}:{seconds:02} left" if minutes >= 0 else "longer than expected")

    step = TextColumn("{task.description}", markup=False, table_column=Column(ratio=1, no_wrap=True))
    columns = SpinnerColumn(), step, BarColumn(12), Countdown()
    with Progress(*columns, console=console, transient=True, expand=True) as display:
        task = display.add_task(first, total=None)

        def show(text: str) -> None:
            if text.startswith("warning: "):
                display.print(Text(text))
            elif (left_s := getattr(text, "left_s", None)) is None:
                display.update(task, description=text)
            else:
                words, done = text.rpartition(";")[0], getattr(text, "done", 0)
                display.update(
                    task, description=words, total=1, completed=done, ends=time.monotonic() + left_s
                )

        yield show


def percent_up(share: float) -> str:
    """Rounded up, so that "at most" stays true."""
    return f"{math.ceil(round(share * 1e4, 6)) / 100:.2f}%"


def show_notes(notes: Iterable[Note]) -> None:
    """List what was repaired, skipped or assumed."""
    for note in notes:
        typer.echo(f"note: {note}", err=True)
