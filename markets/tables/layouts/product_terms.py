"""Leaving out the trades whose terms only another product has, whatever they are called."""

import re

import numpy as np

from markets.arrays import Bools
from markets.tables.cells.contents import holds_flags, holds_numbers, mostly, plain_numbers
from markets.tables.cells.product_codes import cfi_is_plain, is_cfi
from markets.tables.cells.raw import Cells, is_blank, text_of
from markets.tables.cells.words import flag_of
from markets.tables.findings import Findings, quoted
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.headings import terms
from markets.tables.layouts.locating import Located
from markets.tables.layouts.omission import leave_out, place_of, values_in
from markets.tables.layouts.product_names import COVERED
from markets.tables.layouts.product_prose import Says, says_another

NOT_COVERED = "product not covered"

_OPTION_TERM = re.compile(
    r"(is |embedded )?(option|swaption)\b(?! currency).*|.*\bexercise (date|style|type).*|put call|call put"
    r"|(tranche )?(attach|detach)(ment)?( point| pct| %)?|tranche|(index )?tranche (low|high|lower|upper).*"
    r"|(cap|floor) (rate|strike|level)( %| pct)?|strike( rate| price| spread)?( %| pct| bps?)?"
    r"|(call|put) amount|barrier( level| type)?|knock (in|out)( level)?"
)
_OWN_TERMS = {
    "swaps": re.compile(r"(inflation|cpi|rpi) (index|lag)|(base|initial) (cpi|rpi)"),
    "cds": re.compile("nth( to default)?"),
    "fx_forwards": re.compile(r"far (leg )?(date|rate|amount|value date)"),
}
_RATES = {"swaps": "fixed_rate_pct", "cds": "coupon_bp", "fx_forwards": "rate"}
_NO_OPTION = {"vanilla", "not applicable", "index", "0-100", "0-100%"}
_NO_FLAG = {"is", "has", "flag", "indicator", "y", "n"}


def leave_out_product(
    sheet: Sheet, rows: Bools, heading: str, what: str, cure: str, findings: Findings
) -> Sheet:
    """A sheet without the rows that are ``what``. ``cure`` is the sentence that says how to overrule that."""
    why = f"{what}, since only {COVERED[sheet.table]} are valued from this table. {cure}"
    return leave_out(sheet, rows, heading, NOT_COVERED, why, findings)


def or_ignore(sheet: Sheet, heading: str, findings: Findings) -> str:
    setting = place_of(sheet, findings).ask(f"ignore = [{quoted(heading)}]")
    return f"If the column means something else, {setting}"


def by_terms(sheet: Sheet, position: int, located: Located, findings: Findings) -> Sheet | None:
    """A sheet without the rows that fill in another product's term. None if the column holds no such term."""
    heading, cells = sheet.headings[position], sheet.columns[position]
    said = " ".join(terms(heading))
    if _OPTION_TERM.fullmatch(said) or _OWN_TERMS[sheet.table].fullmatch(said):
        rows = _filled(cells, nothing=(0, 1, 100) if re.search("detach|high|upper", said) else (0,))
        if _means_something_else(said, cells, sheet.table):
            return sheet
        # Some systems show every trade's own rate as its strike.
        if said.startswith("strike") and rows.all() and _RATES[sheet.table] in located:
            rows = _differ(cells, sheet.columns[located[_RATES[sheet.table]][0]])
        is_an_option = _OPTION_TERM.fullmatch(said)
        what = (
            f"{'an option or a tranche' if is_an_option else 'another product'}, which this column describes"
        )
    elif _flags_a_product(said, cells, sheet.table):
        rows, what = cells.where(flag_of), "the product that this column flags"
    elif re.search(r"\b(cfi|classification)\b", said) and mostly(is_cfi, cells.sample):
        rows = cells.where(lambda text: is_cfi(text) and not cfi_is_plain(text, sheet.table))
        what = f"another product ({values_in(cells, rows)})"
    else:
        return None
    cure = or_ignore(sheet, heading, findings)
    return leave_out_product(sheet.consulting(heading, "product"), rows, heading, what, cure, findings)


def _means_something_else(term: str, cells: Cells, table: str) -> bool:
    """An attachment may be a file, and a swap's tranche is that of a loan."""
    return not holds_numbers(cells) if "tach" in term else term == "tranche" and table != "cds"


def _differ(strikes: Cells, rates: Cells) -> Bools:
    """The rows in which two columns hold other digits, whatever their units."""
    one, other = (
        np.array([_digits(value) for value in values], dtype=object)[codes]
        for values, codes in (strikes.distinct, rates.distinct)
    )
    differ: Bools = one != other
    return differ


def _digits(value: object) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else text_of(value)
    return re.sub(r"\D", "", text).strip("0")


def _flags_a_product(heading: str, cells: Cells, table: str) -> bool:
    """Whether a column says yes or no under the name of another product, such as ``Amortising``."""
    name = " ".join(word for word in heading.split() if word not in _NO_FLAG)
    return says_another(name, table) == Says.YES and holds_flags(cells)


def _filled(cells: Cells, nothing: tuple[int, ...]) -> Bools:
    def says_something(text: str) -> bool:
        numbers = plain_numbers([text.rstrip("% ")])
        is_nothing = (
            flag_of(text) is False or text.lower() in _NO_OPTION or (numbers and numbers[0] in nothing)
        )
        return not (is_blank(text) or is_nothing)

    return cells.where(says_something)
