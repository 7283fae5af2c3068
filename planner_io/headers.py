"""Finding the header row, and our columns in it."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache

HEADER_SEARCH_ROWS = 30
_NO_LETTER = re.compile(r"[\W_]+")
_UNIT = re.compile(r"\s*[(\[].*[)\]]\s*$")


def key(header: object) -> str:
    """A header without case, accents, spaces and punctuation."""
    return _key_of_text(str(header))


@lru_cache(maxsize=4096)
def _key_of_text(text: str) -> str:
    return _NO_LETTER.sub("", unicodedata.normalize("NFKD", text).casefold())


def bare_key(header: object) -> str:
    """The key of a header without its unit, as in "Size (kg)"."""
    return key(_UNIT.sub("", str(header)))


def find_header(rows: Sequence[Sequence[object]], wanted: Collection[str]) -> tuple[int, int, int]:
    """(known headers, filled cells, position) of the row that is most likely the header."""
    filled = [[cell for cell in row if cell is not None and str(cell).strip()] for row in rows]
    keys = [{key(cell) if key(cell) in wanted else bare_key(cell) for cell in row} for row in filled]
    known = [sum(word in wanted for word in row) for row in keys]
    if not any(filled):
        return 0, 0, 0
    widest = max(map(len, filled))
    # A title may be a known word ("Parcels"), but it fills one cell where a header fills many.
    at = max(range(len(rows)), key=lambda i: (2 * len(filled[i]) > widest and known[i] > 0, known[i], -i))
    if not known[at]:
        at = next(i for i, row in enumerate(filled) if 2 * len(row) > widest)
    return known[at], len(filled[at]), at


def match_columns(
    headers: Sequence[str], spellings: Mapping[str, Sequence[str]], stated: Mapping[str, str]
) -> dict[str, int]:
    """The position of each of our columns. A stated header beats our name, which beats other spellings."""
    found = {name: headers.index(stated[name]) for name in spellings if stated.get(name) in headers}
    choices = [(name, stated[name]) for name in spellings if name in stated]
    choices += [(name, name) for name in spellings]
    choices += [(name, other) for name, others in spellings.items() for other in others]
    for keys in ([key(header) for header in headers], [bare_key(header) for header in headers]):
        for name, spelling in choices:
            wanted = key(spelling)
            if name not in found and wanted and wanted in keys and keys.index(wanted) not in found.values():
                found[name] = keys.index(wanted)
    return found


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a slip for."""
    folded = {choice.casefold(): choice for choice in choices}
    unpadded = {text.lstrip("0"): choice for text, choice in folded.items()}
    if same := unpadded.get(word.casefold().removesuffix(".0").lstrip("0")):
        return same
    close = difflib.get_close_matches(word.casefold()[:200], folded, n=1, cutoff=0.4)
    return folded[close[0]] if close else None
