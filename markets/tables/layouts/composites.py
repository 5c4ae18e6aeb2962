"""Values that some systems spread over two columns: a currency pair, an index and its tenor, a frequency."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from markets.tables.cells.market_names import currency_code, index_name
from markets.tables.cells.raw import Cells, is_blank, text_of
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.headings import Match, squeezed, terms
from markets.tables.layouts.locating import Located, spare_columns
from markets.tables.options import TableSettings

_CURRENCY = "(currency|ccy|cur)"
_FIRST = re.compile(f"base{_CURRENCY}?|from{_CURRENCY}?|{_CURRENCY}1")
_SECOND = re.compile(f"(quote|terms?|counter){_CURRENCY}|quote|to{_CURRENCY}?|{_CURRENCY}2")
_INDEX_TENOR = "(index|float(ing)?(rate|leg|index)?|rate|reset|fixing)(tenor|term)|designatedmaturity"


def with_composites(sheet: Sheet, located: Located, settings: TableSettings) -> Sheet:
    """A sheet in which the first of two such columns holds the whole value. ``located`` is kept in step."""
    if sheet.table in ("fx", "fx_forwards") and "pair" not in {*located, *settings.fill}:
        first, second = (_spare(sheet, located, pattern) for pattern in (_FIRST, _SECOND))
        if first is not None and second is not None:
            located["pair"] = first, Match()
            return _joined(sheet, first, second, _pair, "pair")
    if sheet.table in ("swaps", "fixings") and "index" in located:
        # Alone, a swap's tenor is its length.
        pattern = re.compile(_INDEX_TENOR + "|tenor|term" * (sheet.table == "fixings"))
        tenor, index = _spare(sheet, located, pattern), located["index"][0]
        if tenor is not None and any(map(_lacks_its_tenor, sheet.columns[index].sample)):
            sheet = _joined(sheet, index, tenor, _with_tenor, "index")
    for name in sorted(located.keys() & {"fixed_frequency", "floating_frequency"}):
        period = located[name][0]
        if (times := _multiplier_of(sheet, located, period)) is not None:
            sheet = _joined(sheet, period, times, "{} {}".format, name)
    return sheet


def _multiplier_of(sheet: Sheet, located: Located, period: int) -> int | None:
    """Repositories give a frequency as a period, such as MNTH, and a multiplier."""
    wanted = sorted([*terms(sheet.headings[period]), "multiplier"])
    return next(
        (at for at in spare_columns(sheet, located) if sorted(terms(sheet.headings[at])) == wanted), None
    )


def _spare(sheet: Sheet, located: Located, pattern: re.Pattern[str]) -> int | None:
    spare = spare_columns(sheet, located)
    return next((at for at in spare if pattern.fullmatch(squeezed(sheet.headings[at]))), None)


def _pair(first: str, second: str) -> str:
    return "/".join(currency_code(text) or text for text in (first, second)).strip("/")


def _lacks_its_tenor(index: str) -> bool:
    return index_name(index).endswith("IBOR")


def _with_tenor(index: str, tenor: str) -> str:
    return f"{index} {tenor}" if _lacks_its_tenor(index) and not is_blank(tenor) else index


def _joined(sheet: Sheet, first: int, second: int, join: Callable[[str, str], str], use: str) -> Sheet:
    (ones, one), (others, other) = sheet.columns[first].distinct, sheet.columns[second].distinct
    both, codes = np.unique(one.astype(np.intp) * len(others) + other, return_inverse=True)
    texts = [
        join(text_of(ones[at // len(others)]), text_of(others[at % len(others)])) for at in both.tolist()
    ]
    columns = list(sheet.columns)
    columns[first] = Cells(pa.array(texts, pa.string()).take(codes))
    return replace(sheet, columns=columns).consulting(sheet.headings[second], use)
