"""A table's columns under our names, read as text or ids, with faults gathered."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from planner_io.cells.values import as_text, matches
from planner_io.errors import InputError, Note
from planner_io.formats.raw import RawTable
from planner_io.headers import key, match_columns, nearest
from planner_io.ids import RESPELT, respelt
from planner_io.options import TableOptions
from planner_io.written import unescape

_SHOWN_OF_A_KIND = 8
_SHOWN_IN_ALL = 40


class Columns:
    """A table's columns under our names.

    Its readers record faults and go on, so that `raise_faults` can report them all at once.
    """

    def __init__(
        self, cells: RawTable, spellings: Mapping[str, Sequence[str]], options: TableOptions
    ) -> None:
        self.name = cells.name
        self.rows = cells.rows
        self.headers = cells.headers
        self.notes = list(cells.notes)
        self._cells = cells
        self._options = options
        self._position = match_columns(cells.headers, spellings, options.columns)
        self._faults: list[tuple[int, str]] = []
        self._fault_count = 0
        self._faulty: dict[str, np.ndarray] = {}
        for column, header in options.columns.items():
            if column in spellings and not self.has(column):
                self.note(f"has no {header!r}, so --column {column} was not used")

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, column: str) -> bool:
        """Whether the table has the column, under any of its spellings."""
        return column in self._position

    def header(self, column: str) -> str:
        """The column's header in the file."""
        return self.headers[self._position[column]] if self.has(column) else column

    def require(self, *columns: str) -> None:
        """Raise at once if any of the columns is missing."""
        lines = []
        for column in (column for column in columns if not self.has(column)):
            sought = self._options.columns.get(column, column)
            close = nearest(sought, self._spare_headers())
            hint = f" (the nearest is {close!r})" if close else ""
            remedy = f"add it, or name its header with --column {column}=HEADER"
            lines.append(f"{self.name} has no column {sought!r}{hint}; {remedy}")
        if lines:
            raise InputError("\n".join([*lines, self.headers_found()]))

    def note(self, message: str, count: int | np.integer = 1) -> None:
        """Record a repair, a skip or an assumption, unless `count` is 0 or it is recorded already."""
        if count and (note := Note(self.name, message, int(count))) not in self.notes:
            self.notes.append(note)

    def note_unused(self) -> None:
        """Name the columns that mean nothing here, since a misspelt optional column would drop its rule."""
        if spare := [repr(header[:40]) for header in self._spare_headers() if header][:40]:
            self.note(f"columns that are not used: {', '.join(spare)}")

    def _spare_headers(self) -> list[str]:
        return [header for i, header in enumerate(self.headers) if i not in self._position.values()]

    def unused_text(self) -> dict[str, np.ndarray]:
        """The cells of each column that means nothing here, under its header."""
        return {
            header: as_text(cells).to_numpy(zero_copy_only=False)
            for i, (header, cells) in enumerate(zip(self.headers, self._cells.columns, strict=True))
            if i not in self._position.values()
        }

    def headers_found(self) -> str:
        """A sentence that lists the headers, for errors."""
        return "Its headers are: " + (", ".join(repr(header[:40]) for header in self.headers[:40]) or "none")

    def text(self, column: str, *, required: bool = False) -> np.ndarray:
        """Trimmed text; "" for a blank cell or an absent column."""
        return self._text(column, required).to_numpy(zero_copy_only=False)

    def lookup(
        self, column: str, known: Sequence[str], what: str, *, required: bool = True, respell: bool = False
    ) -> np.ndarray:
        """Each id's position in `known`; -1 where blank or unknown. `what` is a noun such as "stop".

        `respell` also finds ids in other spellings, for a caller that goes by the positions, not the text.
        """
        encoded = self._text(column, required).dictionary_encode()
        ids, codes = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
        position = {name: i for i, name in reversed(list(enumerate(known)))}
        if respell:
            position |= (others := respelt(ids, position))
            self.note(RESPELT, len(others))
        found = np.array([position.get(name, -1) if name else -1 for name in ids], np.int64)[codes]

        def explain(row: int) -> str:
            close = nearest(ids[codes[row]], position)
            return f"is not a known {what}; " + (f"the nearest is {close!r}" if close else "correct it")

        self._record((found < 0) & matches(encoded.dictionary, "(?s).")[codes], column, explain)
        return found

    def fault(self, mask: np.ndarray, column: str, message: str) -> None:
        """Record that `message` holds for the rows in `mask`. A cell keeps only its first fault."""
        self._record(np.asarray(mask, bool), column, lambda _: message)

    def raise_faults(self) -> None:
        """Raise one error that lists the recorded faults, if there are any."""
        if not self._faults:
            return
        lines = [line for _, line in sorted(self._faults[:_SHOWN_IN_ALL], key=lambda fault: fault[0])]
        if self._fault_count == 1:
            raise InputError(lines[0])
        if self._fault_count > len(lines):
            lines.append(f"and {self._fault_count - len(lines):,} more")
        raise InputError("\n  ".join([f"{self.name} has {self._fault_count:,} faults:", *lines]))

    def _record(self, mask: np.ndarray, column: str, explain: Callable[[int], str]) -> None:
        if not mask.any():
            return
        faulty = self._faulty.setdefault(column, np.zeros(len(self), bool))
        rows = np.flatnonzero(mask & ~faulty)
        faulty[rows] = True
        self._fault_count += len(rows)
        for row in rows[:_SHOWN_OF_A_KIND]:
            cells = self._cells.columns[self._position[column]].iloc[[row]] if self.has(column) else None
            cell = "" if cells is None else as_text(cells)[0].as_py().strip()
            place = f"{self.name}, row {self.rows[row]}, column {self.header(column)}"
            self._faults.append((row, f"{place}: {repr(cell[:60]) + ' ' if cell else ''}{explain(row)}"))

    def _column(self, column: str) -> pd.Series:
        cells = self._cells.columns[self._position[column]]
        for header, twin in zip(self.headers, self._cells.columns, strict=True):
            if twin is not cells and key(header) == key(self.header(column)) and not twin.equals(cells):
                if self.headers.count(self._options.columns.get(column, "")) == 1:
                    break
                raise InputError(f"{self.name} has two columns named {header!r}; rename or remove one")
        if rows := self._cells.uncomputed.get(self._position[column]):
            remedy = "open the workbook in a spreadsheet and save it, or type the value"
            self.fault(np.isin(self.rows, rows), column, f"is a formula with no stored result; {remedy}")
        return cells

    def _text(self, column: str, required: bool) -> pa.Array:
        if required:
            self.require(column)
        if not self.has(column):
            return pa.repeat("", len(self))
        text = as_text(self._column(column))
        text = pc.utf8_trim_whitespace(unescape(text) if self._cells.delimiter else text)
        if required:
            self.fault(np.asarray(pc.equal(text, "")), column, "is blank; fill it in")
        return text
