"""Tables as one xlsx file, in which text stays text and the same tables give the same bytes."""

import datetime as dt
import io
import textwrap
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

_EPOCH = dt.datetime(1980, 1, 1)
_WIDEST, _WIDEST_PROSE = 45, 100
_LINE_LETTERS, _LINE_POINTS = 85, 15
_LIVE = ("=", "+", "-", "@", "#")


def write_workbook(sheets: dict[str, pd.DataFrame], day: dt.date, path: Path) -> None:
    """The first sheet is prose. Times show their date only on a sheet where some are not on `day`."""
    book = Workbook(write_only=True)
    book.properties.creator, book.properties.created, book.properties.modified = "lastmile", _EPOCH, _EPOCH
    for number, (title, table) in enumerate(sheets.items()):
        _fill(book.create_sheet(title), table, day, is_prose=number == 0)
    ExcelWriter(book, zipfile.ZipFile(parts := io.BytesIO(), "w")).save()
    with zipfile.ZipFile(parts) as stamped, zipfile.ZipFile(path, "w") as plain:
        for name in stamped.namelist():
            plain.writestr(zipfile.ZipInfo(name), stamped.read(name), zipfile.ZIP_DEFLATED)


def _fill(sheet: Any, table: pd.DataFrame, day: dt.date, *, is_prose: bool) -> None:
    columns = [table.iloc[:, position] for position in range(table.shape[1])]
    is_time = [isinstance(column.dtype, pd.DatetimeTZDtype) for column in columns]
    columns = [
        each.dt.tz_localize(None) if timed else each for each, timed in zip(columns, is_time, strict=True)
    ]
    times = [each.dropna() for each, timed in zip(columns, is_time, strict=True) if timed]
    clock = "hh:mm" if all((each.dt.date == day).all() for each in times) else "yyyy-mm-dd hh:mm"
    for number, (column, timed) in enumerate(zip(columns, is_time, strict=True), 1):
        longest = len(clock) if timed else max(map(len, map(str, column.dropna())), default=0)
        width = max(longest, len(str(column.name)) + 2) + 2
        sheet.column_dimensions[get_column_letter(number)].width = min(
            width, _WIDEST_PROSE if is_prose else _WIDEST
        )
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    if is_prose:
        # Not every program makes a row as tall as its wrapped text.
        for number, text in enumerate(columns[-1], 2):
            lines = len(textwrap.wrap(str(text), _LINE_LETTERS))
            sheet.row_dimensions[number].height = _LINE_POINTS * max(lines, 1)
    else:
        sheet.print_options.gridLines = True  # or a number would run into the text beside it
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(table) + 1}"

    def cell(value: Any) -> Any:
        if pd.isna(value) or value == "":
            return None
        is_text = isinstance(value, str)
        made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value) if is_text else value)
        if is_text:
            made.data_type = "s"
            if value.startswith(_LIVE):  # so that it stays text when the cell is edited, too
                made.quotePrefix = True
        elif isinstance(value, dt.datetime):
            made.number_format = clock
        if is_prose:
            made.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
        return made

    header = [cell(str(column.name) or " ") for column in columns]
    for each, column in zip(header, columns, strict=True):
        each.font = Font(name="Calibri", size=11, bold=True)
        if not is_prose and not any(isinstance(value, str) and value for value in column.tolist()):
            each.alignment = Alignment(horizontal="right", indent=2)  # clear of the filter's button
    sheet.append(header)
    for row in zip(*(column.tolist() for column in columns), strict=True):
        sheet.append([cell(value) for value in row])
