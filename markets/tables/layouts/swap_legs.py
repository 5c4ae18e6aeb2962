"""Swaps whose table describes each leg, and which may turn out not to be fixed against floating."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from markets.arrays import Bools
from markets.tables.cells.contents import plain_numbers
from markets.tables.cells.product_codes import NOT_A_RATE
from markets.tables.cells.raw import Cells, is_blank
from markets.tables.findings import Findings
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.currency_columns import currencies_in, is_of_something_else, names_a_currency
from markets.tables.layouts.headings import terms
from markets.tables.layouts.locating import Located
from markets.tables.layouts.omission import values_in
from markets.tables.layouts.product_terms import leave_out_product, or_ignore

_OF_A_LEG = re.compile(r"\b(leg|[12]|pay|rec|receive|fixed|float|floating|second|other|counter)\b")
_OF_A_PAYMENT = re.compile(r"\b(premium|payment|upfront|price|spread|package)\b")
_NOT_A_RATE = re.compile("|".join(NOT_A_RATE.values()))
_SIDES = ("payer", "receiver", "side")


def with_plain_legs(sheet: Sheet, located: Located, findings: Findings) -> Sheet:
    """The swaps in one currency that have one fixed leg, and one on a short-term rate."""
    sheet = _in_one_currency(sheet, findings)
    if "index" in located:
        sheet = _on_a_rate(sheet, located["index"][0], findings)
    if (other := _other_leg(sheet, located, "fixed_rate_pct")) is not None:
        sheet = _with_one_fixed_leg(sheet, located, other, findings)
    if (other := _other_leg(sheet, located, "notional")) is not None:
        one, two = (sheet.columns[at].texts() for at in (located["notional"][0], other))
        if ((one == two) | (two == "")).all():
            sheet = sheet.consulting(sheet.headings[other], "a check of the notional")
    return sheet


def _in_one_currency(sheet: Sheet, findings: Findings) -> Sheet:
    said = {at: " ".join(terms(text)) for at, text in enumerate(sheet.headings) if names_a_currency(text)}
    own = [at for at, text in said.items() if not (is_of_something_else(text) or _OF_A_PAYMENT.search(text))]
    legs = [at for at in own if _OF_A_LEG.search(said[at])]
    if len(legs) == 1:
        # The currency of a second leg may stand beside that of the trade.
        legs = [at for at in own if at not in legs][:1] + legs
    for at in legs[1:]:
        one, other = currencies_in(sheet.columns[legs[0]]), currencies_in(sheet.columns[at])
        rows, heading = (one != other) & (one != "") & (other != ""), sheet.headings[at]
        cure = or_ignore(sheet, heading, findings)
        sheet = leave_out_product(sheet, rows, heading, "swaps with legs in two currencies", cure, findings)
    return sheet


def _on_a_rate(sheet: Sheet, position: int, findings: Findings) -> Sheet:
    heading, cells = sheet.headings[position], sheet.columns[position]
    # "Swap rate" may be no more than the user's name for a curve.
    others = [text for text in cells.sample if _NOT_A_RATE.search(text.upper().replace("SWAP", ""))]
    if not others:
        return sheet
    rows = cells.among(*others)
    what = f"swaps on inflation or on a long-term rate ({values_in(cells, rows)})"
    return leave_out_product(sheet, rows, heading, what, or_ignore(sheet, heading, findings), findings)


def _other_leg(sheet: Sheet, located: Located, column: str) -> int | None:
    """Where ``Fixed rate-Leg 2`` is, if the column is read from ``Fixed rate-Leg 1``, and the reverse."""
    said = terms(sheet.headings[located[column][0]]) if column in located else ()
    twin = tuple({"1": "2", "2": "1"}.get(word, word) for word in said)
    if "leg" not in said or twin == said:
        return None
    return next((at for at, heading in enumerate(sheet.headings) if terms(heading) == twin), None)


def _with_one_fixed_leg(sheet: Sheet, located: Located, other: int, findings: Findings) -> Sheet:
    own, heading = located["fixed_rate_pct"][0], sheet.headings[other]
    here, there = sheet.columns[own], sheet.columns[other]
    is_there = _holds_a_rate(there)
    has_one = np.where(is_there, ~_holds_a_rate(here), ~here.where(is_blank))
    if (is_there & has_one).any():
        # Where the parties are those of a numbered leg, a rate on the other one would turn them round.
        # It is left blank, and so refused.
        by_leg = any("leg" in terms(sheet.headings[located[name][0]]) for name in _SIDES if name in located)
        rates = Cells(np.where(is_there, "" if by_leg else _values(there), _values(here)).tolist())
        sheet = replace(sheet, columns=[*sheet.columns[:own], rates, *sheet.columns[own + 1 :]])
    what, cure = "swaps with two fixed legs or none", or_ignore(sheet, heading, findings)
    sheet = sheet.consulting(heading, "fixed_rate_pct")
    return leave_out_product(sheet, ~has_one, heading, what, cure, findings)


def _holds_a_rate(cells: Cells) -> Bools:
    return cells.where(lambda text: not is_blank(text) and plain_numbers([text]) != [0])


def _values(cells: Cells) -> NDArray[np.object_]:
    values, codes = cells.distinct
    return np.array(values, dtype=object)[codes]
