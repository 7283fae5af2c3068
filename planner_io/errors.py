"""How bad input is reported, and how repairs are recorded."""

from dataclasses import dataclass


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the row and the remedy."""


@dataclass(frozen=True)
class Note:
    """Something that was repaired, skipped or assumed while reading `source`, `count` times."""

    source: str
    message: str
    count: int = 1

    def __str__(self) -> str:
        times = f" ({self.count:,})" if self.count != 1 else ""
        return f"{self.source}: {self.message}{times}"
