"""Finding ids that another program has written in its own way."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

RESPELT = "ids were matched though written otherwise, as 12.0 for 12 or with accents encoded differently"
_WHOLE = re.compile(r"(^|:)([0-9]+)\.0+$")


def respelt(ids: Iterable[str], known: Mapping[str, int]) -> dict[str, int]:
    """What `known` has for those `ids` that it lacks as written, but has in another spelling.

    Spellings differ in their Unicode normal form, or in the .0 that a whole number gets in a column of
    floats. An id that could stand for two known things stands for neither.
    """
    if not (unknown := [name for name in ids if name and name not in known]):
        return {}
    meanings: dict[str, set[int]] = {}
    for name, value in known.items():
        meanings.setdefault(_plain(name), set()).add(value)
    return {name: min(found) for name in unknown if len(found := meanings.get(_plain(name), ())) == 1}


def _plain(name: str) -> str:
    return _WHOLE.sub(r"\1\2", unicodedata.normalize("NFC", name))
