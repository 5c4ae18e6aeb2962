import pandas as pd
import pytest

from experiments.story.parts import table
from experiments.story.plain import apart_from_keys
from experiments.wording import without_folders
from markets.wording import Money, amount, share_of, times


@pytest.mark.parametrize(
    ("unit", "currency", "words"),
    [
        ("$ millions", None, "$1,250 million"),
        ("EUR millions", "EUR", "EUR 1,250 million"),
        ("£bn", "GBP", "£1,250 billion"),
        ("millions of CHF", None, "CHF 1,250 million"),
        ("thousands", "SEK", "SEK 1,250 thousand"),
        ("$ millions", "EUR", "EUR 1,250 million"),
        ("USD", None, "USD 1,250"),
        ("barrels", None, "1,250 barrels"),
        # A currency says nothing of scale, so "EUR 1,250" could be a million times too small.
        (None, "EUR", "1,250"),
    ],
)
def test_an_amount_takes_the_scenarios_unit(unit, currency, words):
    assert Money.of(unit, currency)(1250.4) == words


def test_no_figure_shows_rounding_dust_or_idle_digits():
    assert [amount(value) for value in (-1.86e-16, 2.5e-7, 99.96)] == ["0", "0.00000025", "100"]
    assert times(0.57324) == "0.57 times"
    assert [share_of(part, 1000) for part in (0, 1, 998, 1000)] == ["0%", "under 1%", "over 99%", "100%"]
    # In a table in units, dust is larger than in one in millions.
    assert table("", pd.DataFrame({"loss": [4e12, -2.4e-4, 5000.0]})).rows == [
        ["4,000,000,000,000"],
        ["0"],
        ["5,000"],
    ]


@pytest.mark.parametrize(
    ("note", "shown"),
    [
        ("/home/me/my data/q3 book.xlsx[CDS], row 2: No.", "q3 book.xlsx[CDS], row 2: No."),
        (r"C:\Users\me\cds.csv: It is as in C:\Users\me\swaps.csv.", "cds.csv: It is as in swaps.csv."),
        ("system/cds.csv, row 3: No.", "cds.csv, row 3: No."),
        ("The buy / sell column of cds.csv and/or swaps.csv holds 1/2.", None),
    ],
)
def test_files_are_named_without_their_folders(note, shown):
    assert without_folders(note) == (shown or note)


def test_advice_on_keys_is_set_aside_and_not_lost():
    notes = [
        "Cash is estimated. To change that, set buffers.method.",
        "Values come from margin.csv, for A.b Ltd.",
    ]
    assert apart_from_keys(notes) == (["Cash is estimated.", notes[1]], notes[:1])
