"""How bad input is reported, and how repairs are recorded."""

from dataclasses import dataclass, field
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the row and the remedy."""


@dataclass(frozen=True)
class Note:
    """Something that was repaired, skipped or assumed while reading `source`, `count` times.

    The `message` is for people. A note that a program must recognise also has a `code`, such as
    "closed_zone", and its facts in `data`, which must be plain JSON.
    """

    source: str
    message: str
    count: int = 1
    code: str = ""
    data: dict[str, Any] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        times = f" ({self.count:,})" if self.count != 1 else ""
        return f"{self.source}: {self.message}{times}"
