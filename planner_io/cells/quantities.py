"""Columns read as numbers, times or answers, in which no unknown value becomes a default in silence."""

import datetime as dt
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planner_io.cells.columns import Columns
from planner_io.cells.values import (
    as_text,
    decimal_mark,
    exact_fractions,
    matches,
    parse_numbers,
    stored_numbers,
)
from planner_io.clock import (
    DAY_S,
    EPOCH,
    date_order_shown,
    is_dated,
    on_days,
    parse_times,
    without_placeholder_days,
)
from planner_io.durations import to_seconds, typed_seconds

_DASH = r"^[-–—]$"
_NO_VALUE = r"(?i)^(n/?a|nan|nat|null|none|-|–|—)$"
_SPREADSHEET_ERROR = r"^#[\pL/0]+[!?]?$"
_NO_LIMIT = 1e12
_HEADER_UNIT = re.compile(r"(?i)(?:[\W_](s|h|m)|(secs?|seconds?|mins?|minutes?|hrs?|hours?))\W*$")
# A typical time at a stop outside these minutes is more likely in seconds, or a spreadsheet's part of a day.
_LIKELY_MINUTES = 0.05, 30
_PERCENT = r"^%\s*|[\s\x{a0}\x{202f}]*%$"
# Spreadsheets write true and false in their user's language, and databases write t and f.
_YES = r"(?i)^(1([.,]0*)?|y|yes|t|true|x|✓|✔|ja|wahr|waar|oui|vrai|s[iíì]|sim|vero|verdadei?ro|tak|prawda)$"
_NO = r"(?i)^(0([.,]0*)?|n|no|f|false|nein|nee|falsch|onwaar|non|faux|n[aã]o|falso|nie|fałsz)$"


class Quantities(Columns):
    """A table's columns, which can also be read as numbers and times."""

    def numbers(
        self,
        column: str,
        *,
        default: float | None = None,
        minimum: float | None = None,
        above: float | None = None,
        whole: bool = False,
    ) -> np.ndarray:
        """Floats, NaN where faulty. A blank or an absent column gives `default`, or a fault without one.

        A `default` of inf marks a limit, which a huge number lifts too. In any other column whose `minimum`
        is 0, a dash is 0, as statistical tables write it.
        """
        is_amount = minimum == 0 and (default is None or np.isfinite(default))
        values, blank = self._floats(column, default is None, dash_is_zero=bool(is_amount))
        values = exact_fractions(values)
        if default == np.inf:
            values[values >= _NO_LIMIT] = np.inf
        self.fault(np.isinf(values) & (values != default), column, "is not a finite number")
        if minimum is not None:
            self.fault(values < minimum, column, f"must be {minimum:g} or more")
        if above is not None:
            self.fault(values <= above, column, f"must be more than {above:g}")
        if whole:
            self.fault(values > np.floor(values), column, "must be a whole number")
        return values if default is None else np.where(blank, default, values)

    def shares(self, column: str, *, default: float | None = None) -> np.ndarray:
        """Numbers of 0 or more, among which 60% is 0.6. Blanks and faults are as in `numbers`."""
        values, blank = self._floats(column, default is None, dash_is_zero=True, ignored=_PERCENT)
        is_percent = matches(self._text(column, False), _PERCENT)
        self.fault(np.isinf(values), column, "is not a finite number")
        self.fault(values < 0, column, "must be 0 or more")
        if is_percent.any():
            self.fault(~is_percent & (values > 1), column, "has no % sign, as other rows have; add it")
        values = exact_fractions(np.where(is_percent, values / 100, values))
        return values if default is None else np.where(blank, default, values)

    def yes_or_no(self, column: str) -> np.ndarray:
        """1 for yes and 0 for no; NaN where blank or faulty, and for an absent column."""
        text = self._text(column, False)
        is_yes = matches(text, _YES)
        is_answered = is_yes | matches(text, _NO)
        no_value = matches(text, _NO_VALUE)
        self._note_no_value(column, text.filter(no_value))
        self.fault(~is_answered & ~no_value & matches(text, "(?s)."), column, "should be yes or no, or blank")
        return np.where(is_answered, is_yes, np.nan)

    def times(
        self, column: str, date: dt.date, timezone: str, *, required: bool = True, day_column: str = ""
    ) -> np.ndarray:
        """Seconds after noon minus 12 hours on `date`; NaN where blank or faulty.

        A bare clock time is one on the row's day in `day_column`, else on `date`.
        """
        text = without_placeholder_days(self._text(column, required))
        self._fault_spreadsheet_errors(column, matches(text, _SPREADSHEET_ERROR))
        if not required:
            no_value = matches(text, _NO_VALUE)
            self._note_no_value(column, text.filter(no_value))
            text = pc.if_else(no_value, "", text)
        if self.has(day_column):
            days = self._text(day_column, False)
            noons = on_days(pa.repeat("12:00", len(self)), days)
            is_day = np.any(
                [np.isfinite(parse_times(noons, date, "UTC", way)[0]) for way in ("dmy", "mdy")], 0
            )
            self.fault(~is_day, day_column, "is not a date; write it like 2025-04-03")
            text = on_days(text, pc.if_else(is_day, days, ""))
        order: str | None = self._options.date_order
        if not order and matches(text, r"^\d\d?[-/.] ?\d\d?[-/.]").any():
            order = date_order_shown(pa.concat_arrays([text, *self._samples()]))
        seconds, faults = parse_times(text, date, timezone, order)
        for message, mask in faults.items():
            self.fault(mask, column, message)
        return seconds

    def durations(self, column: str) -> np.ndarray:
        """The seconds in a column of short times, such as 90s, 2min or 0:01:30; NaN where blank or faulty.

        A bare number is in the header's unit. With none it counts minutes, unless that is unlikely.
        """
        encoded = self._text(column, False).dictionary_encode()
        texts, codes = without_placeholder_days(encoded.dictionary), np.asarray(encoded.indices)
        unit = _HEADER_UNIT.search(self.header(column))
        unit_s = int(to_seconds(f"1{unit[1] or unit[2]}", column)) if unit else 60
        seconds = np.array([typed_seconds(text, unit_s) for text in texts.to_pylist()], float)[codes]
        no_value = matches(texts, _NO_VALUE)[codes]
        self._note_no_value(column, texts.take(codes[no_value]))
        is_unread = np.isnan(seconds) & ~no_value & matches(texts, "(?s).")[codes]
        self.fault(is_unread, column, "is no length of time; write 90s, 2min or 0:01:30")
        if unit_s == 1:
            may_be_grouped = matches(texts, r"^[1-9]\d{0,2}[.,]\d{3}(\D|$)")[codes]
            self.fault(may_be_grouped, column, "may have a decimal or a thousands mark; write whole seconds")
        is_bare = matches(texts, r"^[\d.,]+$")[codes] & (seconds > 0)
        if not unit and is_bare.any():
            shortest, longest = _LIKELY_MINUTES
            if not shortest <= np.median(seconds[is_bare]) / 60 < longest:
                remedy = f"write it as in 90s or 2min, or name the column {column}_s or {column}_min"
                self.fault(is_bare, column, f"has no unit; {remedy}")
            self.note(f"bare numbers in the column {self.header(column)} were read as minutes", is_bare.sum())
        return seconds

    def dates(self, column: str) -> np.ndarray:
        """Days since 1970; NaN where blank or faulty, and for an absent column."""
        encoded = self._text(column, False).dictionary_encode()
        days, codes = encoded.dictionary, np.asarray(encoded.indices)
        noons = on_days(pa.repeat("12:00", len(days)), days)
        order: str | None = self._options.date_order
        if not order and matches(days, r"^\d\d?[-/.]").any():
            order = date_order_shown(pa.concat_arrays([noons, *self._samples()]))
        seconds, faults = parse_times(noons, EPOCH, "UTC", order)
        for message, mask in faults.items():
            told = message if "--date-order" in message else "is not a date; write it like 2025-04-03"
            self.fault(mask[codes], column, told)
        return np.where(matches(days, "."), np.floor(seconds / DAY_S), np.nan)[codes]

    def is_dated(self, column: str) -> np.ndarray:
        """Which of a column's times name their day."""
        return is_dated(without_placeholder_days(self._text(column, False)))

    def _fault_spreadsheet_errors(self, column: str, mask: np.ndarray) -> None:
        self.fault(mask, column, "is a spreadsheet's mark for a value that it could not find; fill it in")

    def _note_no_value(self, column: str, words: pa.Array) -> None:
        if len(words):
            self.note(
                f"{words[0].as_py()!r} in the column {self.header(column)} was read as blank", len(words)
            )

    def _samples(self) -> list[pa.Array]:
        """The first typed cells of every column, which show the file's habits."""
        heads = (column.iloc[:2000] for column in self._cells.columns)
        return [
            pc.utf8_trim_whitespace(as_text(head)).filter(np.isnan(stored_numbers(head))) for head in heads
        ]

    def _floats(
        self,
        column: str,
        required: bool,
        *,
        ungrouped: bool = False,
        dash_is_zero: bool = False,
        ignored: str = "",
    ) -> tuple[np.ndarray, np.ndarray]:
        """Values and blanks, without what the pattern `ignored` matches.

        With `ungrouped`, the one mark in 52,520 is taken as the decimal mark.
        """
        if required:
            self.require(column)
        if not self.has(column):
            return np.full(len(self), np.nan), np.ones(len(self), bool)
        cells = self._column(column)
        values = stored_numbers(cells)
        typed = np.isnan(values)
        text = pc.utf8_trim_whitespace(as_text(cells[typed]))
        if ignored:
            text = pc.replace_substring_regex(text, ignored, "")
        if dash_is_zero and (is_dash := matches(text, _DASH)).any():
            self.note(f"a dash in the column {self.header(column)} was read as 0", is_dash.sum())
            text = pc.if_else(is_dash, "0", text)
        blank, no_value, failed, is_open = np.zeros((4, len(self)), bool)
        values[typed], is_open[typed] = self._parsed(column, text, ungrouped)
        if np.isnan(values).any():
            blank[typed], no_value[typed] = matches(text, "^$"), matches(text, _NO_VALUE)
            failed[typed] = matches(text, _SPREADSHEET_ERROR)
        self.fault(
            is_open, column, "may have a decimal or a thousands mark; state --decimal . or --decimal ,"
        )
        self._fault_spreadsheet_errors(column, failed)
        self._note_no_value(column, text.filter(no_value[typed]))
        blank |= no_value
        self.fault(blank & required, column, "is blank; fill it in")
        self.fault(np.isnan(values) & ~blank, column, "is not a number")
        return values, blank

    def _parsed(self, column: str, text: pa.Array, ungrouped: bool) -> tuple[np.ndarray, np.ndarray]:
        """Typed numbers, and which of them are left open, since their mark may be either."""
        has_comma, settled = matches(text, ",").any(), np.zeros(len(text), bool)
        mark = decimal_mark([text]) or self._options.decimal
        if mark or ungrouped or not (has_comma or matches(text, r"\.").any()):
            return parse_numbers(text, mark or ("," if has_comma else ".")), settled
        values = parse_numbers(text, ".")
        is_open = np.abs(values - parse_numbers(text, ",")) > 0
        mark = decimal_mark(self._samples()) or (None if has_comma or self._cells.delimiter == ";" else ".")
        # No program writes 850 beside 12.400 for decimals, whatever the other columns do.
        looks_grouped = matches(text, r"^\d+$").any() and matches(text, r"\.\d\d0$").any()
        if mark is None or (mark == "." and looks_grouped):
            return values, is_open
        values = parse_numbers(text, mark)
        if is_open.any():
            row = int(is_open.argmax())
            self.note(
                f"{text[row].as_py()} in the column {self.header(column)} was read as {values[row]:g}, "
                "though its mark may be for decimals or for thousands; --decimal states which",
                is_open.sum(),
            )
        return values, settled
