"""One-sided tables of trades, which name a party, its counterparty and the party's side."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from markets.arrays import Bools, Ints
from markets.errors import InputError, Problem
from markets.tables.cells.codes import recoded
from markets.tables.cells.contents import mostly
from markets.tables.cells.raw import Cells
from markets.tables.findings import Findings
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.headings import Match, match, terms
from markets.tables.layouts.hints import check_headings
from markets.tables.layouts.locating import Located, locate, spare_columns
from markets.tables.layouts.table import Table, typed
from markets.tables.options import TableSettings
from markets.tables.schema import AS_REPORTED, ONE_SIDED, PARTIES, Column

_BUY = "buy b buys buyer buying bought bot purchase purchased byer"
_SELL = "sell s sells seller selling sold sld sale sllr"
_PAY = "pay p pays payer paying paid payable"
_RECEIVE = "receive r rec rcv recv receives receiver receiving received receivable"
# The words for a table's first party, then for its second. The first of each is the one that messages advise.
_WORDS = {
    "cds": (f"{_BUY} {_PAY}", f"{_SELL} {_RECEIVE}"),
    "swaps": (f"{_PAY} {_BUY}", f"{_RECEIVE} {_SELL}"),
    "fx_forwards": (f"{_BUY} long {_RECEIVE}", f"{_SELL} short {_PAY}"),
    "loans": (
        "lend l lends lender lending lent placed placement asset",
        "borrow b borrows borrower borrowing borrowed taken taking liability",
    ),
    "obligations": (f"{_PAY} owes", f"{_RECEIVE} payee"),
    "margin": ("post posts posted poster given delivered", f"{_RECEIVE} hold holds held holder collected"),
}
BLOTTERS = tuple(_WORDS)
"""The tables that may be one-sided."""
_FILLERS = {"we", "the", "leg", "rate", "of", "credit"}
_QUALIFIERS = {"cds": ("prot", "risk"), "swaps": ("fix", "float", "flt")}
_OF_WHAT = {"cds": " protection", "swaps": ", for the fixed rate", "fx_forwards": ", for the first currency"}
_THEIRS = {"counterparty", "cpty", "client", "customer", "their"}
_UNCLEAR = {"long", "short", "make", "take"}
_PARTY, _COUNTERPARTY, _SIDE = ONE_SIDED


def side_of(text: str, table: str) -> bool | None:
    """True if a side makes the party the table's first, False if its second, and None if it does not say.

    >>> [side_of(text, "swaps") for text in ("Pay", "RECEIVE FIXED", "Rec float", "Long")]
    [True, False, True, None]
    """
    said = [word for word in terms(re.sub(r"(?i)(?=fix|float|prot)", " ", text)) if word not in _FILLERS]
    qualifiers = [word for word in said if word.startswith(_QUALIFIERS.get(table, ()))]
    verbs = [word for word in said if word not in qualifiers]
    first, second = (set(spellings.split()) for spellings in _WORDS[table])
    if table == "cds" and qualifiers:
        # One can be long of protection or of risk, but "pay protection" could mean either side.
        first, second = {"long", *_BUY.split()}, {"short", *_SELL.split()}
    # "Pay fixed, receive floating" says one thing twice.
    if not verbs or len(verbs) > max(len(qualifiers), 1) or not set(verbs) <= first | second:
        return None
    return (verbs[0] in first) != (bool(qualifiers) and qualifiers[0].startswith(("fl", "risk")))


def holds_sides(cells: Cells, table: str) -> bool:
    """Whether a column's values are sides, be they clear or not."""
    texts = cells.keywords
    # Single letters are also ratings and codes of all kinds, unless both sides appear and nothing else does.
    if all(len(text) == 1 for text in texts):
        return {side_of(text, table) for text in texts} == {True, False}
    return mostly(lambda text: side_of(text, table) is not None or text.lower() in _UNCLEAR, texts)


def one_sided(
    sheet: Sheet, located: Located, settings: TableSettings, findings: Findings
) -> tuple[Located, TableSettings] | None:
    """Where a one-sided table's columns are, and its settings. None if the table names both parties."""
    if sheet.table not in BLOTTERS:
        return None
    parties = PARTIES[sheet.table]
    others = {name: found for name, found in located.items() if name not in parties}
    asked = any(column.name in {*settings.columns, *settings.fill} for column in ONE_SIDED)
    if not asked and set(parties) <= {*located, *settings.fill}:
        return _mapped_as_two_sided(sheet, located, settings, findings)
    found = locate(sheet, ONE_SIDED, settings, findings, others)
    if "side" not in {*found, *settings.fill} and (at := _side_column(sheet, found)) is not None:
        found["side"] = at, Match()
    names_neither = not located.keys() & set(parties) and "counterparty" in found
    return (found, settings) if asked or "side" in found or names_neither else None


def _side_column(sheet: Sheet, located: Located) -> int | None:
    """The one spare column that holds sides, or the one of several whose heading says so."""
    found = [
        at
        for at in spare_columns(sheet, located, consulted=True)
        if holds_sides(sheet.columns[at], sheet.table)
    ]
    found = [at for at in found if match(sheet.headings[at], _SIDE)] or found
    return found[0] if len(found) == 1 else None


def _mapped_as_two_sided(
    sheet: Sheet, located: Located, settings: TableSettings, findings: Findings
) -> tuple[Located, TableSettings] | None:
    """Settings may make one firm the buyer of every row, in a file that says which rows it sold."""
    first, second = PARTIES[sheet.table]

    def is_ours(name: str) -> bool:
        return name not in located or bool(match(sheet.headings[located[name][0]], _PARTY))

    if is_ours(first) == is_ours(second) or (at := _side_column(sheet, located)) is None:
        return None
    ours, theirs = (first, second) if is_ours(first) else (second, first)
    message = f"The {ours} of the settings was read as the party whose side this column gives."
    findings.notes.append(Problem(message, sheet.file, None, sheet.headings[at]))
    roles = {ours: _PARTY.name, theirs: _COUNTERPARTY.name}
    found = {roles.get(name, name): where for name, where in located.items()} | {"side": (at, Match())}
    filled = {roles.get(name, name): value for name, value in settings.fill.items()}
    mapped = {roles.get(name, name): heading for name, heading in settings.columns.items()}
    return found, settings.model_copy(update={"fill": filled, "columns": mapped})


def read_blotter(
    sheet: Sheet, columns: Sequence[Column], located: Located, settings: TableSettings, findings: Findings
) -> Table:
    """A one-sided table, with each row's two parties in the columns that its side says."""
    first, second = PARTIES[sheet.table]
    if overruled := sorted({first, second} & {*settings.columns, *settings.fill}):
        message = f"A one-sided table has no {overruled[0]}. Set party and counterparty in its place."
        raise InputError(Problem(message, sheet.file, None, f"input.tables.{sheet.table}"))
    columns = [*ONE_SIDED, *(column for column in columns if column.name not in (first, second))]
    check_headings(sheet, columns, located, settings, findings)
    size = next(column for column in columns if column.unit == "amount")
    signed = [replace(column, low=-column.high) if column is size else column for column in columns]
    table = typed(sheet, signed, located, settings, findings)
    if not all(column.name in table.frame for column in ONE_SIDED):
        table.frame = table.frame.drop(columns=[column.name for column in ONE_SIDED], errors="ignore")
        return table
    leads = leads_in(table)
    if size.name in table.frame and size.low == 0:
        _drop_signs(table, size.name, leads)
    return with_parties(table, leads)


def _drop_signs(table: Table, size: str, leads: Bools) -> None:
    """Many blotters give all the rows of one side a minus sign, which then says nothing more."""
    sizes = table.frame[size].to_numpy()
    if not (negative := sizes < 0).any():
        return
    given = np.abs(sizes) > 0
    if (sizes > 0).any() and len(np.unique((negative == leads)[given])) == 1:
        table.place.note("The signs only repeat the sides, and were dropped.", size)
    else:
        table.place.refuse(
            negative,
            size,
            lambda at: f"The side gives the direction, so {size} cannot be {sizes[at]:g}. Correct it.",
        )
    table.frame[size] = np.abs(sizes)


def with_parties(table: Table, leads: Bools) -> Table:
    """A table with its two parties in place of the party, which ``leads`` where it is the first of them."""
    frame, (first, second) = table.frame, PARTIES[table.rest.table]
    table.frame = frame.drop(columns=[column.name for column in ONE_SIDED], errors="ignore")
    ids = frame["party"].cat.categories.union(frame["counterparty"].cat.categories)
    ours, theirs = (recoded(frame[name], ids).codes for name in ("party", "counterparty"))
    for name, codes in ((first, np.where(leads, ours, theirs)), (second, np.where(leads, theirs, ours))):
        table.frame[name] = pd.Categorical.from_codes(codes, ids)
    headings = " or ".join(filter(None, map(table.place.headings.get, ("party", "counterparty"))))
    table.place.headings.update({first: headings or first, second: headings or second})
    if "reported_value" in table.frame and not leads.all():
        table.frame["reported_value"] *= np.where(leads, 1, -1)
        table.place.note("This was read as the value to the party.", "reported_value")
    _doubt_mirrored(table, leads, ours)
    return table


def leads_in(table: Table) -> Bools:
    """The rows in which the side makes the party the first of the table's two."""
    sides, name = table.frame["side"], table.rest.table
    said = [side_of(text, name) for text in sides.cat.categories]
    codes = sides.cat.codes.to_numpy()
    one, other = (spellings.split()[0] for spellings in _WORDS[name])
    fixed = _OF_WHAT.get(name, "")
    table.place.refuse(
        np.array([side is None for side in said] + [False])[codes],
        "side",
        lambda at: (
            f"{sides.iloc[at]!r} does not say which side the party is on. Write {one} or {other}{fixed}."
        ),
    )
    if name == "swaps" and any(
        set(terms(text)) & {*_BUY.split(), *_SELL.split()} for text in sides.cat.categories
    ):
        table.place.note("The buyer of a swap was taken to pay the fixed rate.", "side")
    if _THEIRS & set(terms(table.place.headings.get("side", ""))):
        cure = "If it is the counterparty's, swap columns.party and columns.counterparty"
        table.place.warn(f"This was read as the party's side. {cure}. If not, rename it side.", "side")
    leads: Bools = np.array([bool(side) for side in said] + [True])[codes]
    of_floating_leg = name == "swaps" and re.search("(?i)float", table.place.headings.get("side", ""))
    return ~leads if of_floating_leg else leads


def _doubt_mirrored(table: Table, leads: Bools, ours: Ints) -> None:
    """Two firms' blotters, joined, hold each trade between them twice."""
    if leads.all() or not leads.any() or ours.min() == ours.max():
        return
    terms_only = table.frame.drop(columns=list(AS_REPORTED), errors="ignore")
    trades = pd.util.hash_pandas_object(terms_only, index=False).to_numpy()
    message = (
        "The counterparty has a row with the same terms, and each row counts as a trade. "
        "If they are two reports of one trade, keep one."
    )
    table.place.doubt(~leads & pd.Index(trades).isin(trades[leads]), "side", message)
