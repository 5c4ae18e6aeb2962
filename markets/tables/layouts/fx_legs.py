"""FX forwards that are given as two amounts, each in its currency, in place of a pair and a rate."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from markets.arrays import Bools
from markets.tables.cells.market_names import quoted_as
from markets.tables.findings import Findings, quoted
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.blotters import holds_sides, leads_in, side_of, with_parties
from markets.tables.layouts.headings import Match, terms
from markets.tables.layouts.hints import check_headings
from markets.tables.layouts.locating import Located, locate, spare_columns
from markets.tables.layouts.table import Table, typed
from markets.tables.options import TableSettings
from markets.tables.schema import BOUGHT_AND_SOLD, NUMBERED_LEGS, ONE_SIDED, Column

_IMPLIED = ("pair", "notional", "rate")
_ROLES = {"buyer": "party", "seller": "counterparty"}
"""A buyer is the party that buys what the row calls bought, or its first leg."""
_ROUNDING = 1e-3
"""How far a stated rate may be from that of the amounts."""


def find_legs(sheet: Sheet, located: Located, settings: TableSettings, findings: Findings) -> Located | None:
    """Where a table's columns are, if it gives forwards by their legs."""
    given = {*located, *settings.fill}
    if sheet.table != "fx_forwards" or {"notional", "rate"} <= given:
        return None
    for legs, least in ((BOUGHT_AND_SOLD, 2), (NUMBERED_LEGS, 4)):
        found = locate(sheet, legs, settings, Findings(), located)
        if sum(column.name in found for column in legs) >= least:
            named = {_ROLES.get(name, name): where for name, where in located.items()}
            found = locate(sheet, [*legs, *ONE_SIDED], settings, findings, named)
            sides = [at for at in spare_columns(sheet, found) if holds_sides(sheet.columns[at], sheet.table)]
            first = [at for at in sides if "2" not in terms(sheet.headings[at])]
            return {"side": (first[0], Match())} | found if first else found
    return None


def read_legs(
    sheet: Sheet, columns: Sequence[Column], located: Located, settings: TableSettings, findings: Findings
) -> Table:
    """Forwards on each pair as the market quotes it, or as the table does."""
    filled = {_ROLES.get(name, name): value for name, value in settings.fill.items()}
    settings = settings.model_copy(update={"fill": filled})
    is_numbered = any(column.name in located for column in NUMBERED_LEGS)
    legs = NUMBERED_LEGS if is_numbered else BOUGHT_AND_SOLD
    party, counterparty, side = ONE_SIDED
    names_a_buyer = "party" in located and "buyer" in terms(sheet.headings[located["party"][0]])
    side = replace(side, required=is_numbered and not names_a_buyer)
    own = [c for c in columns if c.name not in _ROLES]
    own = [replace(column, required=False) if column.name in _IMPLIED else column for column in own]
    needed = [party, counterparty, *legs, *([side] if side.required else [])]
    check_headings(sheet, [*needed, *(c for c in own if c.name not in _IMPLIED)], located, settings, findings)
    sheet = _without_the_other_side(sheet, located)
    table = typed(sheet, [party, counterparty, side, *legs, *own], located, settings, findings)
    if not all(column.name in table.frame for column in needed):
        table.frame = table.frame.drop(columns=[c.name for c in (*ONE_SIDED, *legs)], errors="ignore")
        return table
    buys_first_leg = leads_in(table) if side.required else np.ones(len(table.frame), dtype=bool)
    _refuse_signs(table, legs, buys_first_leg)
    leads = buys_first_leg == _as_pairs(table, legs)
    if not side.required and "side" in table.frame:
        _doubt_sides(table, leads)
    return with_parties(table, leads)


def _without_the_other_side(sheet: Sheet, located: Located) -> Sheet:
    """The direction of a second leg only repeats that of the first, if it is always the opposite."""
    if "side" not in located:
        return sheet
    buys = partial(side_of, table=sheet.table)
    first = sheet.columns[located["side"][0]].where(buys)
    for at in spare_columns(sheet, located):
        if holds_sides(sheet.columns[at], sheet.table) and (sheet.columns[at].where(buys) != first).all():
            sheet = sheet.consulting(sheet.headings[at], "a check of the side")
    return sheet


def _refuse_signs(table: Table, legs: Sequence[Column], buys_first_leg: Bools) -> None:
    """What is paid may be written as negative. What is received may not, and neither may be nothing."""
    for column, is_bought in ((legs[1], buys_first_leg), (legs[3], ~buys_first_leg)):
        amounts = table.frame[column.name].to_numpy()
        faulty = (amounts == 0) | ((amounts < 0) & is_bought)
        table.place.refuse(
            faulty, column.name, "What is bought must be above zero, and what is sold not zero."
        )
        table.frame[column.name] = np.where(faulty, np.nan, np.abs(amounts))


def _as_pairs(table: Table, legs: Sequence[Column]) -> Bools:
    """Turn the legs into a pair, a notional and a rate. Returns the rows whose first leg is the notional."""
    frame, place, names = table.frame, table.place, [column.name for column in legs]
    currencies = pd.DataFrame({"one": frame[names[0]], "two": frame[names[2]], "pair": table.column("pair")})
    codes = currencies.groupby(list(currencies), sort=False, dropna=False, observed=True).ngroup().to_numpy()
    kinds = currencies.drop_duplicates().astype("str").fillna("").to_numpy().tolist()
    pairs = [pair or quoted_as(one, two) for one, two, pair in kinds]
    faults = [_fault(one, two, pair) for (one, two, _), pair in zip(kinds, pairs, strict=True)]
    place.refuse(np.array(faults, dtype=bool)[codes], names[2], lambda at: faults[codes[at]])
    is_first: Bools = np.array([p[:3] == k[0] for p, k in zip(pairs, kinds, strict=True)], dtype=bool)[codes]
    first, second = frame[names[1]].to_numpy(), frame[names[3]].to_numpy()
    notional = np.where(is_first, first, second)
    rate = np.where(is_first, second, first) / notional
    stated = table.column("rate").to_numpy()
    place.doubt(
        np.minimum(abs(stated / rate - 1), abs(stated * rate - 1)) > _ROUNDING,
        "rate",
        lambda at: f"The two amounts give a rate of {rate[at]:.6g}, which was used. Correct this or them.",
    )
    sound = [
        pair if len(pair) == 6 and not fault else None for pair, fault in zip(pairs, faults, strict=True)
    ]
    table.frame = frame.drop(columns=names).assign(
        pair=pd.Categorical(sound)[codes], notional=notional, rate=rate
    )
    for name in (names[1], names[3]):
        table.currencies.pop(place.headings.get(name, ""), None)
    place.headings.setdefault("notional", place.headings.get(names[1], "notional"))
    return is_first


def _fault(one: str, two: str, pair: str) -> str:
    if not one or not two:
        return ""
    if one == two or len(one + two) != 6:
        return f"A forward exchanges two currencies, and these are {one} and {two}. Write each one's code."
    return "" if pair in (one + two, two + one) else f"{one} and {two} are not the pair {pair}. Correct one."


def _doubt_sides(table: Table, leads: Bools) -> None:
    """Beside what is bought and sold, a side adds nothing unless it says the opposite."""
    sides = table.frame["side"].cat
    said = np.array(
        [{True: 1, False: -1, None: 0}[side_of(s, "fx_forwards")] for s in sides.categories] + [0]
    )
    heading = quoted(table.place.headings.get("side", "side"))
    message = (
        "This is not the party's side in the pair's first currency, by what it bought and sold, which was "
        f"obeyed. If that is right, {table.place.ask(f'ignore = [{heading}]')}."
    )
    table.place.doubt(said[sides.codes] == np.where(leads, -1, 1), "side", message)
