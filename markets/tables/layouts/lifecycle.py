"""Leaving out the trades that a table says have ended.

A status that is not known to be live draws a warning, so a word that is missing here is never passed over.
"""

import re
from typing import Literal

import numpy as np
import pandas as pd

from markets.arrays import Bools
from markets.tables.cells.contents import holds_dates, holds_flags, holds_numbers
from markets.tables.cells.raw import Cells, is_blank
from markets.tables.cells.words import flag_of
from markets.tables.findings import Findings, quoted
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.headings import is_trade_id, terms
from markets.tables.layouts.lineage import Lineage, lineage_of
from markets.tables.layouts.locating import Located, spare_columns
from markets.tables.layouts.omission import leave_out, place_of, values_in
from markets.tables.options import TableSettings

type _State = Literal["live", "ended", "unknown"]

# The four-letter codes are ISO 20022's, which trade repositories use.
_ENDED = re.compile(
    r"terminat\w+|cancel(l?ed|l?ation)?|cxl|cxld|matured|expired|closed|unw[io]und|unwind|compressed|void(ed)?"
    r"|dead|deleted?|inactive|ended|repaid|redeemed|torn up|written off|novated out|term|etrm|eror|canc|prto"
)
_LIVE = re.compile(
    r"a?live|active|open|new|outstanding|current|performing|booked|executed|done|valid(ated)?|verified|ok"
    r"|(un)?confirmed|affirmed|matched|(un)?cleared|bilateral|amend(ed|ment)?|modif(y|ied)|correct(ed|ion)?"
    r"|valuation|newt|modi|corr|revi|valu|maru|trad"
)
_FILLERS = {"early", "fully", "full", "is", "has", "trade", "deal", "flag", "indicator"}
_STATUS = {"status", "state", "action", "event", "lifecycle", "life"}
_OF_THE_TRADE = {"trade", "deal", "contract", "transaction", "position", "loan", "swap", "cds", "record"}
_PLAIN = {"type", "code", "current", "cycle", "last", "latest"}
_STATUS_WORD = re.compile("stat|sts|statu[st]?|stato|staus|[eé]tat|estado|zustand|lifecycle")
_SAYS_IT_ENDED = (
    r"(^|[;,.] *)((this|the|trade|deal|swap|loan|was|has|been|is|now|fully|early) )*"
    r"(terminated|cancell?ed|unwound|torn up|voided|closed out)\b"
)
_STILL_THERE = ("live", "alive", "active", "open")
_EARLY_END = re.compile(r"terminat|cancel|unw[io]und|unwind|close ?out|novat")


def _state(text: str) -> _State:
    said = " ".join(word for word in terms(text) if word not in _FILLERS)
    if _ENDED.fullmatch(said):
        return "ended"
    return "live" if is_blank(text) or _LIVE.fullmatch(said) else "unknown"


def is_a_status(text: str) -> bool:
    return _state(text) != "unknown"


def live_rows(sheet: Sheet, located: Located, settings: TableSettings, findings: Findings) -> Sheet:
    """A table of positions without those that are cancelled or terminated."""
    spare = spare_columns(sheet, located)
    own = [at for at in spare if _is_own_status(sheet.headings[at], sheet.columns[at])]
    if "status" in settings.columns:
        own = [at for at in spare if at == sheet.find(settings.columns["status"])]
    # A repository's event says why an action was taken: an early termination may be only of a part.
    if any("action" in terms(heading) for heading in (*(sheet.headings[at] for at in own), *settings.where)):
        events = [at for at in own if "event" in terms(sheet.headings[at])]
        own, spare = ([at for at in positions if at not in events] for positions in (own, spare))
    for at in own:
        sheet = _obeyed(sheet, at, findings)
    for at in spare:
        if at not in own:
            _doubt_other_status(sheet, at, findings)
    return sheet


def _is_own_status(heading: str, cells: Cells) -> bool:
    """Whether a heading is the status of the trade itself, and not of its settlement or its counterparty."""
    said = set(terms(heading))
    if said & _STATUS and said <= _STATUS | _OF_THE_TRADE | _PLAIN:
        return True
    is_yes_or_no = _state(heading) == "ended" or " ".join(said - _FILLERS) in _STILL_THERE
    return is_yes_or_no and holds_flags(cells)


def _obeyed(sheet: Sheet, position: int, findings: Findings) -> Sheet:
    heading, cells = sheet.headings[position], sheet.columns[position]
    if holds_flags(cells) and _state(heading) != "unknown":
        ends = _state(heading) == "ended"
        ended = cells.where(lambda text: flag_of(text) is ends)
    else:
        ended = cells.where(lambda text: _state(text) == "ended")
        unknown = cells.where(lambda text: _state(text) == "unknown")
        place = place_of(sheet, findings)
        if unknown.any():
            cure = place.ask(f"where.{quoted(heading)} to the values that are live")
            message = f"Knockon does not know the status {values_in(cells, unknown)}, and counts it as live."
            place.doubt(unknown, heading, f"{message} To choose rows, {cure}.")
    if ended.any():
        why = f"cancelled or terminated ({values_in(cells, ended)})"
        earlier = _other_reports(sheet, position, ended, findings)
        why += ", or another report of a trade that is" if earlier.any() else ""
        sheet = leave_out(sheet, ended | earlier, heading, "ended", why, findings)
    if _is_a_log(heading, cells) and (lineage := lineage_of(sheet)):
        sheet = _latest_reports(sheet, lineage, findings)
    return sheet.consulting(heading, "status")


def _is_a_log(heading: str, cells: Cells) -> bool:
    return bool({"action", "event"} & set(terms(heading))) or "newt" in map(str.lower, cells.keywords)


def _latest_reports(sheet: Sheet, lineage: Lineage, findings: Findings) -> Sheet:
    """A report that changes a trade stands in place of the one that it names."""
    why = "earlier reports of trades that a later row changes"
    sheet = leave_out(sheet, lineage.replaced, lineage.heading, "replaced", why, findings)
    message = "Another row changes the same trade, and each counts as a trade. Keep only the latest."
    place_of(sheet, findings).doubt(
        pd.Index(lineage.trades[~lineage.replaced]).duplicated(), lineage.heading, message
    )
    return sheet.consulting(lineage.heading, "ties between reports")


def _other_reports(sheet: Sheet, position: int, ended: Bools, findings: Findings) -> Bools:
    """In a log of actions, the report that ends a trade also ends the rows that opened and changed it."""
    heading, cells = sheet.headings[position], sheet.columns[position]
    ids = next((sheet.columns[at] for at, text in enumerate(sheet.headings) if is_trade_id(text)), None)
    none = np.zeros(len(ended), dtype=bool)
    is_log, place = _is_a_log(heading, cells), place_of(sheet, findings)
    if is_log and (lineage := lineage_of(sheet)):
        codes, has_id = lineage.trades, ~none
    elif ids is not None:
        codes, has_id = ids.distinct[1], ~ids.empty()
    else:
        if is_log and not ended.all():
            message = (
                "No trade id ties an ending to the row that opened the trade, so any such row still counts."
            )
            place.warn(f"{message} Add a column trade_id, or remove those rows.", heading)
        return none
    others: Bools = ~ended & np.isin(codes, codes[ended & has_id])
    if is_log:
        return others & ~np.isin(codes, codes[cells.among("revi", "revive", "revived")])
    message = (
        "Another row says that this trade has ended, and this one still counts. If it should not, remove it."
    )
    place.doubt(others, heading, message)
    return none


def _doubt_other_status(sheet: Sheet, position: int, findings: Findings) -> None:
    heading, cells = sheet.headings[position], sheet.columns[position]
    said, place = terms(heading), place_of(sheet, findings)
    if _EARLY_END.search(" ".join(said)) and holds_dates(cells):
        message = (
            "This column was not read, so the trade runs to its maturity. If it has ended, remove the row."
        )
        place.doubt(~cells.where(is_blank), heading, message)
        return
    is_status = any(map(_STATUS_WORD.fullmatch, said)) and not holds_dates(cells)
    if holds_numbers(cells) and not is_status:
        return
    # "Term" is also a kind of loan, so alone under another heading it says nothing.
    texts = [text for text in cells.keywords if text.lower() != "term" or "NEWT" in cells.keywords]
    states = {text: _state(text) for text in texts}
    doubtful = [text for text, state in states.items() if state == "ended" or (is_status and state != "live")]
    if not doubtful:
        _doubt_remarks(sheet, position, findings)
    else:
        rows = cells.among(*doubtful)
        has_ended = any(states[text] == "ended" for text in doubtful)
        setting = (
            f"columns.status = {quoted(heading)}"
            if has_ended
            else f"where.{quoted(heading)} to the values to keep"
        )
        message = f"This column was not read, so a row marked {values_in(cells, rows)} counts as live."
        place.doubt(rows, heading, f"{message} To leave such rows out, {place.ask(setting)}.")


def _doubt_remarks(sheet: Sheet, position: int, findings: Findings) -> None:
    """A remark such as "cancelled on 3 March" may be the only sign of an ending, or be out of date."""
    heading, cells = sheet.headings[position], sheet.columns[position]
    if not holds_dates(cells) and (texts := cells.texts_with(_SAYS_IT_ENDED)):
        rows, place = cells.among(*texts), place_of(sheet, findings)
        message = (
            f"This column was not read, so a row marked {values_in(cells, rows)} counts as live. If it has "
            f"ended, remove the row. If not, {place.ask(f'ignore = [{quoted(heading)}]')}."
        )
        place.doubt(rows, heading, message)
