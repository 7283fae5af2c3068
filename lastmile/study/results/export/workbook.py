"""Tables as one xlsx file, in which text stays text and the same tables give the same bytes."""

import datetime as dt
import io
import re
import tempfile
import textwrap
import traceback
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from planner_io.errors import InputError

# A fixed time of creation lets the same tables give the same bytes.
_EPOCH = dt.datetime(1980, 1, 1)
# A spreadsheet holds a time as the days since this one.
_DAY_ZERO = pd.Timestamp("1899-12-30")
# The widest column of a table, and of prose, in letters.
_WIDEST = 45
_WIDEST_PROSE = 100
# A line of prose holds about this many letters, and is this many points tall.
_LINE_LETTERS = 85
_LINE_POINTS = 15
# The most rows that a sheet can have.
_MOST_ROWS = 2**20
# A printed page's heading is cut to this length.
_HEADING_LETTERS = 120
# A spreadsheet takes text that starts so for a formula or an error.
_LIVE = ("=", "+", "-", "@", "#")
_UNPRINTABLE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f]")


def write_workbook(sheets: dict[str, pd.DataFrame], day: dt.date, path: Path, heading: str = "") -> None:
    """The first sheet is prose. Times show their date only on a sheet where some are not on `day`.

    Each printed page bears its sheet's title, the `heading`, the day and its number.
    """
    for title, table in sheets.items():
        if len(table) >= _MOST_ROWS:
            raise InputError(
                f"the sheet {title} of {path.name} would have {len(table):,} rows, more than a spreadsheet "
                "holds; plan parts of the city apart"
            )
    # The library leaves its temporary files behind if it fails.
    with tempfile.TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True) as spool:
        try:
            packed = _packed(sheets, day, heading, spool)
        except FileCreateError as error:
            full_disk: OSError = error.args[0]
            # This closes the library's archive now. Left to the collector, it would print a traceback.
            traceback.clear_frames(full_disk.__traceback__)
            raise full_disk from None
    path.write_bytes(packed)


def _packed(sheets: dict[str, pd.DataFrame], day: dt.date, heading: str, spool: str) -> bytes:
    packed = io.BytesIO()
    with Workbook(packed, {"constant_memory": True, "nan_inf_to_errors": True, "tmpdir": spool}) as book:
        book.set_properties({"author": "lastmile", "created": _EPOCH})
        for number, (title, table) in enumerate(sheets.items()):
            sheet = _Sheet(book, title, is_prose=number == 0)
            sheet.fill(table, day)
            sheet.title_pages(heading, day)
    return packed.getvalue()


class _Sheet:
    def __init__(self, book: Workbook, title: str, *, is_prose: bool) -> None:
        self._book = book
        self._sheet = book.add_worksheet(title)
        self._is_prose = is_prose
        self._plain = {"align": "left", "valign": "top", "text_wrap": True} if is_prose else {}

    def fill(self, table: pd.DataFrame, day: dt.date) -> None:
        columns = [table.iloc[:, position] for position in range(table.shape[1])]
        times = {
            position: column.dt.tz_localize(None)
            for position, column in enumerate(columns)
            if isinstance(column.dtype, pd.DatetimeTZDtype)
        }
        is_one_day = all((each.dropna().dt.normalize() == pd.Timestamp(day)).all() for each in times.values())
        clock = "hh:mm" if is_one_day else "yyyy-mm-dd hh:mm"
        self._lay_out(len(table), len(columns))
        styles = []
        cells = []
        for position, column in enumerate(columns):
            if position in times:
                column = ((times[position] - _DAY_ZERO) / pd.Timedelta(days=1)).rename(column.name)
            cells.append(values := column.astype(object).where(column.notna(), "").tolist())
            longest = len(clock) if position in times else max(map(len, map(str, values)), default=0)
            has_text = any(isinstance(value, str) and value for value in values)
            self._head(position, str(column.name), longest, has_text)
            styles.append(self._styles(num_format=clock if position in times else "General"))
        for row, values in enumerate(zip(*cells, strict=True), 1):
            if self._is_prose:  # not every program makes a row as tall as its wrapped text
                self._sheet.set_row(
                    row, _LINE_POINTS * max(len(textwrap.wrap(str(values[-1]), _LINE_LETTERS)), 1)
                )
            for position, value in enumerate(values):
                if value != "":
                    self._write(row, position, value, *styles[position])

    def title_pages(self, heading: str, day: dt.date) -> None:
        # & starts a code there, and XlsxWriter finds codes even in its escape, as in R&&G.
        text = _UNPRINTABLE.sub("\ufffd", " ".join(heading.split())).replace("&", "\N{FULLWIDTH AMPERSAND}")
        self._sheet.set_header(f"&L&B&A&R{text[:_HEADING_LETTERS]}")
        self._sheet.set_footer(f"&L{day}&RPage &P of &N")

    def _lay_out(self, rows: int, columns: int) -> None:
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)
        if not self._is_prose:
            self._sheet.hide_gridlines(0)  # printed too, or a number would run into the text beside it
            self._sheet.freeze_panes(1, 0)
            self._sheet.repeat_rows(0)
            self._sheet.autofilter(0, 0, rows, columns - 1)

    def _head(self, position: int, name: str, longest: int, has_text: bool) -> None:
        width = min(max(longest, len(name) + 2) + 2, _WIDEST_PROSE if self._is_prose else _WIDEST)
        self._sheet.set_column(position, position, width)
        # The indent keeps it clear of the filter's button.
        aligned = {} if has_text or self._is_prose else {"align": "right", "indent": 2}
        self._write(0, position, name or " ", *self._styles(bold=True, **aligned))

    def _styles(self, **traits: Any) -> tuple[Any, Any]:
        """The second keeps what looks like a formula as text when the cell is edited, too."""
        traits = self._plain | traits
        return self._book.add_format(traits), self._book.add_format(traits | {"quote_prefix": True})

    def _write(self, row: int, column: int, value: Any, style: Any, quoted: Any) -> None:
        if not isinstance(value, str):
            self._sheet.write(row, column, value, style)
            return
        text = _UNPRINTABLE.sub("\ufffd", value)
        if text.startswith("<r>"):  # XlsxWriter would take it for its own markup of rich text
            self._sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            self._sheet.write_string(row, column, text, quoted if text.startswith(_LIVE) else style)
