"""What every command shows on the terminal."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import typer

from planner_io.errors import Note


@contextmanager
def progress(first: str) -> Iterator[Callable[[str], None]]:
    """Yield a function that shows the current step: a spinner on a terminal, plain lines in a log."""
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    if console.is_terminal:
        with console.status(Text(first)) as status:
            yield lambda text: status.update(Text(text))
    else:
        typer.echo(first, err=True)
        yield lambda text: typer.echo(text, err=True)


def percent_up(share: float) -> str:
    """Rounded up, so that "at most" stays true."""
    return f"{math.ceil(round(share * 1e4, 6)) / 100:.2f}%"


def show_notes(notes: Iterable[Note]) -> None:
    """List what was repaired, skipped or assumed."""
    for note in notes:
        typer.echo(f"note: {note}", err=True)
