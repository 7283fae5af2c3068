"""Waiting for other threads in short spells, since on Windows Ctrl-C cannot interrupt an endless wait."""

from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

Result = TypeVar("Result")

# The longest that Ctrl-C goes unnoticed, in seconds.
_SPELL_S = 0.2


def as_finished(futures: Iterable[Future[Result]]) -> Iterator[Future[Result]]:
    """Yield each future once it is done, as `concurrent.futures.as_completed` does."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, _SPELL_S, FIRST_COMPLETED)
        yield from done


def result_of(future: Future[Result]) -> Result:
    """Return a future's result, or raise its error, as `Future.result` does."""
    while not future.done():
        wait([future], _SPELL_S)
    return future.result()
