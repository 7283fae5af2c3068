"""Bytes in any usual encoding -> UTF-8."""

import codecs
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from planner_io.errors import InputError, Note
from planner_io.headers import key

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("äöüßé", "àâçéèêëîïôùûœ", "áéíóúñüºª", "ãõáàâçéêíóôúüºª", "åäöæøéü", "àèéìòùíóúïç", "áðéíóúýþæö")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
# Detectors made for prose confuse the Latin code pages on lists of names. The right page is the
# one under which the accented letters all belong to one language; the first listed wins a tie.
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1254": ("çğıİöşüâ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
    "iso8859-2": _CENTRAL,
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_PUNCTUATION = "–—‘’“”„«»€£°§²³·´…\xa0"


@dataclass
class Decoder:
    """Decodes files that belong together. `code_page`, stated or guessed once, serves all but Unicode."""

    code_page: str | None
    notes: list[Note]

    def to_utf8(self, data: bytes, name: str) -> bytes:
        """`data` as UTF-8 with no byte-order mark."""
        if wide := wide_encoding(data):
            return _recode(data, name, wide)
        data = data.removeprefix(codecs.BOM_UTF8)
        if b"\0" in data[:4096]:
            raise InputError(f"{name} is not a text file; save it as CSV")
        if data.isascii() or _is_utf8(data):
            return data
        lines = data.splitlines(keepends=True)
        legacy = [line for line in lines if not _is_utf8(line)]
        sample = b"".join(legacy[:5000])
        if not self.code_page and _is_damaged_utf8(sample):
            self.notes.append(Note(name, "bytes that are not UTF-8 were replaced by \ufffd"))
            return data.decode(errors="replace").encode()
        if not self.code_page:
            self.code_page = _guess_code_page(sample, name)
            self.notes.append(_guess_note(name, self.code_page))
        # Files pasted together mix UTF-8 lines with others, but a few lines pass as UTF-8 by chance.
        if sum(not line.isascii() for line in lines) < 1.2 * len(legacy):
            return _recode(data, name, self.code_page)
        return b"".join(line if _is_utf8(line) else _recode(line, name, self.code_page) for line in lines)


def guess_encoding(
    headers: list[bytes], cells: list[bytes], name: str, wanted: Collection[str], notes: list[Note]
) -> str:
    """The encoding of a table's headers and cells. `wanted` holds the keys of the headers that may occur."""
    sample = b"\n".join([text for text in (*headers, *cells) if not text.isascii()][:5000])
    # A field of fixed width may end within a letter.
    if _is_utf8(sample) or _is_damaged_utf8(sample):
        return "utf-8"
    # A header that the user has named shows the code page better than a few words can.
    named = [
        page
        for page in (*_ALPHABETS, *_OTHER_SCRIPTS)
        for header in headers
        if not (word := key(header.decode(page, "replace"))).isascii() and word in wanted
    ]
    code_page = named[0] if len(set(named)) == 1 else _guess_code_page(sample, name)
    if named and code_page not in named:
        code_page = named[0]
    notes.append(_guess_note(name, code_page))
    return code_page


def _guess_note(name: str, code_page: str) -> Note:
    return Note(name, f"not UTF-8, so read as {code_page}; if names look wrong, state --encoding")


def wide_encoding(data: bytes) -> str | None:
    """The UTF-16 or UTF-32 codec that the start of `data` shows, if any."""
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return codec
    even, odd = data[0:400:2], data[1:400:2]
    for codec, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and not low.count(0):
            return codec
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _is_damaged_utf8(sample: bytes) -> bool:
    """Whether nearly all that is not ASCII reads as UTF-8, as in a name cut off within a letter."""
    text = sample.decode(errors="replace")
    return len(re.findall(r"[^\x00-\x7f]", text)) > 3 * text.count("\ufffd")


def _recode(data: bytes, name: str, codec: str) -> bytes:
    try:
        return data.decode(codec).encode()
    except UnicodeError as error:
        raise InputError(
            f"{name} is not valid {codec} ({error}); save it as UTF-8 or state its --encoding"
        ) from None


def _guess_code_page(sample: bytes, name: str) -> str:
    high = b"".join(re.findall(rb"[\x80-\xff]+", sample))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    fits = {page: _fit(high, page) for page in _ALPHABETS}
    best = max(fits, key=fits.__getitem__)
    if in_runs > len(high) / 2:
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
        if match := from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best():
            # A few Cyrillic words also pass as East Asian ones, but those would have capitals at random.
            cyrillic = words.decode("cp1251", errors="replace").split()
            is_cyrillic = all(re.fullmatch("[А-ЯЁ]?[а-яё]+", word) for word in cyrillic)
            return "cp1251" if is_cyrillic and match.multi_byte_usage else match.encoding
    if fits[best] < 0:
        raise InputError(f"{name} is in no encoding that can be told; save it as UTF-8 or state --encoding")
    return best if fits[best] > fits["cp1252"] + 0.02 * len(high) else "cp1252"


def _fit(high: bytes, page: str) -> int:
    """How many of the bytes are letters of the one language that suits them best, or -1."""
    try:
        counts = Counter(high.decode(page))
    except UnicodeDecodeError:
        return -1
    return max(
        sum(counts[letter] for letter in set(letters + letters.upper() + _PUNCTUATION))
        for letters in _ALPHABETS[page]
    )
