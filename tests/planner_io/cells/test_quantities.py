import datetime as dt

import numpy as np
import pandas as pd
import pytest

from planner_io.errors import InputError
from planner_io.tables import read_table

DAY = dt.date(2025, 4, 3), "Europe/Berlin"


@pytest.mark.parametrize("mark", ["#N/A", "#REF!", "#DIV/0!", "#NV"])
def test_a_spreadsheets_error_is_a_fault_even_where_there_is_a_default(opened, mark):
    table = opened(f"id,size,ready\na,{mark},{mark}")
    table.numbers("size", default=1), table.times("ready", *DAY, required=False)
    with pytest.raises(InputError, match=r"(?s)2 faults.*column size.*could not find.*column ready"):
        table.raise_faults()


@pytest.mark.parametrize("word", ["NA", "null", "-"])
def test_a_word_for_no_value_gives_the_default_with_a_note(opened, word):
    table = opened(f"id,size,ready\na,{word},{word}\nb,,")
    assert table.numbers("size", default=1, above=0).tolist() == [1, 1]
    assert np.isnan(table.times("ready", *DAY, required=False)).all()
    assert [(note.count, word in note.message) for note in table.notes] == [(1, True)] * 2


def test_a_dash_is_zero_in_an_amount_and_lifts_a_limit_as_a_huge_number_does(opened):
    text = "id;size\na;4\nb;–\nc;1e30"
    table = opened(text)
    assert table.numbers("size", minimum=0).tolist() == [4, 0, 1e30]
    assert "read as 0" in table.notes[0].message
    assert opened(text).numbers("size", minimum=0, default=np.inf).tolist() == [4, np.inf, np.inf]


def test_a_dot_that_may_be_for_thousands(opened):
    text = "lat;lon;size\n40.41;-3.7;850\n40.43;-3.7;12.400"
    table = opened(text)
    table.numbers("size")
    with pytest.raises(InputError, match=r"row 3.*--decimal"):
        table.raise_faults()
    table = opened(text, decimal=",")
    assert (table.numbers("size").tolist(), table.points()[0].tolist()) == ([850, 12400], [40.41, 40.43])
    table = opened("id,size\na,1.125\nb,2")
    assert table.numbers("size").tolist() == [1.125, 2] and "thousands" in table.notes[0].message


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        (pd.to_datetime(["08:00", "13:30"], format="%H:%M"), [8, 13.5]),
        (["1899-12-31T08:00:00Z", "1900-01-01T01:30:00Z"], [8, 25.5]),
        (["12/30/1899 8:00 AM", "31.12.1899 01:30"], [8, 25.5]),
        ([dt.time(8), dt.datetime(1900, 1, 1, 1, 30)], [8, 25.5]),
        (["2025-04-03 08:00:00.019", "13:29:59.981"], [8, 13.5]),
    ],
)
def test_the_time_that_was_meant(cells, hours):
    table = read_table(pd.DataFrame({"ready": cells}), "parcels", {"ready": ()})
    assert (table.times("ready", *DAY) / 3600).tolist() == hours
    table.raise_faults()


def test_a_single_precision_tenth_is_a_tenth():
    table = read_table(pd.DataFrame({"size": np.float32([0.1])}), "parcels", {"size": ()})
    assert table.numbers("size").tolist() == [0.1]


def test_a_rounded_fraction_is_that_fraction(opened):
    table = opened("size\n0.166667\n0.33333334\n0.1667\n0.5000001")
    assert table.numbers("size").tolist() == [1 / 6, 1 / 3, 0.1667, 0.5000001]


def test_unused_columns_are_noted(opened):
    (note,) = opened("id,sise,location\na,2,High Street").notes
    assert note.message == "columns that are not used: 'sise', 'location'"


@pytest.mark.parametrize(
    ("yes", "no"),
    [("1.0", "0.0"), ("1,0", "0,00"), ("Yes", "no"), ("WAHR", "FALSCH"), ("t", "f"), ("Sí", "No")],
)
def test_yes_and_no_as_programs_write_them(opened, yes, no):
    table = opened(f"id;size\na;{yes}\nb;{no}\nc;\nd;NA")
    np.testing.assert_equal(table.yes_or_no("size"), [1, 0, np.nan, np.nan])
    table.raise_faults()


@pytest.mark.parametrize("cell", ["2", "0.5", "10", "perhaps"])
def test_any_other_answer_is_a_fault(opened, cell):
    table = opened(f"id;size\na;{cell}")
    table.yes_or_no("size")
    with pytest.raises(InputError, match=r"row 2, column size.*yes or no"):
        table.raise_faults()


def test_a_share_may_be_a_percentage(opened):
    table = opened("id;size\na;60%\nb;12,5\u00a0%\nc;0,275\nd;")
    assert table.shares("size", default=0).tolist() == [0.6, 0.125, 0.275, 0]
    table.raise_faults()


def test_a_bare_number_among_percentages_is_a_fault(opened):
    table = opened("id;size\na;60%\nb;40")
    table.shares("size")
    with pytest.raises(InputError, match=r"row 3.*no % sign"):
        table.raise_faults()
