"""Leaving out the trades that say they are not plain swaps, CDS or FX forwards.

In a column of products, a row is valued only if every word of it is known to be plain. In any other column
of words, it is left out if they say that it is another product, and draws a warning if they may.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, partial

from markets.arrays import Bools
from markets.tables.cells.contents import holds_numbers, mostly
from markets.tables.cells.raw import Cells, text_of
from markets.tables.findings import Findings, quoted
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.blotters import holds_sides
from markets.tables.layouts.headings import is_a_label, terms
from markets.tables.layouts.lifecycle import is_a_status
from markets.tables.layouts.locating import Located, spare_columns
from markets.tables.layouts.omission import place_of, values_in
from markets.tables.layouts.product_names import (
    COVERED,
    EVERYDAY,
    JARGON,
    Product,
    product_named,
    product_words,
    vocabulary,
)
from markets.tables.layouts.product_prose import Says, hint_of_another, says_another
from markets.tables.layouts.product_terms import by_terms, leave_out_product, or_ignore
from markets.tables.layouts.swap_legs import with_plain_legs
from markets.tables.options import TableSettings

PRODUCT_TABLES = tuple(COVERED)

_SAYS_PRODUCT = re.compile(
    r"((trade|isda|base) )?(sub ?)?produ(cts?|kt|it|cto)( ?(sub ?)?(type?|name|class|taxonomy))?"
    r"|(contract|instrument|swap|derivative) (sub ?)?(type|class|kind)"
    r"|type of (contract|instrument|swap|derivative)"
    r"|taxonomy|(financial |hedging )?instrument( name)?|structure|payoff|(upi )?fisn"
)
_MAY_SAY_PRODUCT = re.compile(r"((trade|deal|transaction) )?(sub ?)?(type|kind|category)|asset class")
_REMARK = re.compile(r"\b(comment|note|remark|memo|narrative)s?\b")
_PURPOSE = re.compile(r"\b(purpose|hedge)s?\b")
_DESCRIPTION = re.compile(r"\b(desc\w*|details?|text|summary|info\w*|label|tags?|name)\b")
_OF_SOMETHING_ELSE = re.compile(
    r"\b(counterparty|cpty|client|customer|collateral|curve|discount\w*|hedged|underl\w+)\b"
)
_LONGEST_NAME = 4
"""In words. Longer values describe a trade, and may well hold words that are no product's."""
_OF_THE_BOOKING = re.compile(
    r"(?i)hedg\w+|trading|banking|speculative|client|house|(in|ex)ternal|interbank|intra.?group"
)

type _Reader = Callable[[str], Product]


def covered_rows(sheet: Sheet, located: Located, settings: TableSettings, findings: Findings) -> Sheet:
    """A table of derivatives without the rows that say they are something else."""
    mapped = sheet.find(settings.columns["product"]) if "product" in settings.columns else None
    spare = spare_columns(sheet, located)
    names = _words_of_names(sheet, located) if spare else set[str]()
    product_of = cache(partial(product_named, table=sheet.table, names=names))
    listing = [at for at in spare if at == mapped or _lists_products(sheet.headings[at], sheet.columns[at])]
    for at in listing:
        sheet = _only_the_plain(sheet, at, product_of, findings)
    if sheet.table == "swaps":
        sheet = with_plain_legs(sheet, located, findings)
    for at in sorted({*spare_columns(sheet, located)} - {*listing}):
        sheet = by_terms(sheet, at, located, findings) or _by_words(sheet, at, product_of, names, findings)
    return sheet


def doubt_derivatives(sheet: Sheet, located: Located, findings: Findings) -> None:
    """Among loans, a derivative's amount may be what is owed on it, or only its notional."""
    nouns = JARGON.union(*(vocabulary(table).own for table in PRODUCT_TABLES))
    for at in spare_columns(sheet, located):
        heading, cells = sheet.headings[at], sheet.columns[at]
        if not (_lists_products(heading, cells) or _MAY_SAY_PRODUCT.fullmatch(" ".join(terms(heading)))):
            continue
        if named := [text for text in cells.sample if nouns.intersection(product_words(text))]:
            rows, place = cells.among(*named), place_of(sheet, findings)
            message = (
                f"A row marked {values_in(cells, rows)} counts as a loan of its whole amount. If that is its "
                "notional, move it to its own table. "
                f"If it is owed, {place.ask(f'ignore = [{quoted(heading)}]')}."
            )
            place.doubt(rows, heading, message)


def _lists_products(heading: str, cells: Cells) -> bool:
    """Under a heading such as Instrument, there may also be numbers or ISINs, which name no product."""
    is_an_isin = re.compile(r"[A-Z]{2}[A-Z\d]{9}\d").fullmatch
    says_so = _SAYS_PRODUCT.fullmatch(" ".join(terms(heading)))
    return bool(says_so) and not (holds_numbers(cells) or mostly(is_an_isin, cells.sample))


def _words_of_names(sheet: Sheet, located: Located) -> set[str]:
    references = sheet.columns[located["reference"][0]].distinct[0] if "reference" in located else []
    said = {word for name in references for word in terms(text_of(name))}
    return said - vocabulary(sheet.table).own - JARGON - EVERYDAY


def _not_covered(sheet: Sheet, position: int, rows: Bools, findings: Findings) -> Sheet:
    heading = sheet.headings[position]
    if rows.any():
        setting = place_of(sheet, findings).ask(f"where.{quoted(heading)} to the values to keep")
        what = f"another product ({values_in(sheet.columns[position], rows)})"
        sheet = leave_out_product(
            sheet, rows, heading, what, f"To choose the rows yourself, {setting}", findings
        )
    return sheet.consulting(heading, "product")


def _to_vouch(sheet: Sheet, position: int, rows: Bools, findings: Findings) -> str:
    """The settings that say what a column's unknown words are."""
    heading = quoted(sheet.headings[position])
    example = quoted(sheet.columns[position].text_at(int(rows.argmax())))
    return (
        f"To value the rows that are {COVERED[sheet.table]}, name them: "
        f"{place_of(sheet, findings).ask(f'where.{heading} = [{example}]')}. "
        f"If the column says nothing of the product, set ignore = [{heading}] there."
    )


def _only_the_plain(
    sheet: Sheet, position: int, product_of: _Reader, findings: Findings, harmless: Collection[str] = ()
) -> Sheet:
    heading, cells = sheet.headings[position], sheet.columns[position]
    plain = cells.where(lambda text: text in harmless or product_of(text).plain)
    unknown = ~plain & ~cells.where(lambda text: product_of(text).other)
    if unknown.any() and not (plain & ~cells.empty()).any():
        # With no plain row to compare them with, these may well be the user's own word for the plain product.
        message = f"{values_in(cells, unknown)} is no product that Knockon knows."
        cure = _to_vouch(sheet, position, unknown, findings)
        place_of(sheet, findings).error(f"{message} {cure}", heading, int(unknown.argmax()))
        plain |= unknown
    return _not_covered(sheet, position, ~plain, findings)


def _by_words(
    sheet: Sheet, position: int, product_of: _Reader, names: Collection[str], findings: Findings
) -> Sheet:
    """Under a heading that does not say "product", the values must show what they are."""
    heading, cells = " ".join(terms(sheet.headings[position])), sheet.columns[position]
    if _REMARK.search(heading):
        return _by_prose(sheet, position, names, findings)
    if _PURPOSE.search(heading):
        return _by_prose(sheet, position, names, findings, _labels(cells.keywords, product_of))
    is_of_a_product = re.search(r"product|instrument|(type|swap|contract) code|^code$", heading)
    if (is_a_label(heading) or _OF_SOMETHING_ELSE.search(heading)) and not is_of_a_product:
        return sheet
    is_a_type = bool(_MAY_SAY_PRODUCT.fullmatch(heading))
    texts = cells.sample if is_a_type else cells.keywords
    harmless = {text for text in texts if _is_no_product(text, sheet.table, product_of)}
    is_prose = not mostly(lambda text: len(text.split()) <= _LONGEST_NAME, texts)
    # One product under its plain name shows that the other values are products too.
    has_a_plain_name = any(product.covered and product.plain for product in map(product_of, texts))
    if has_a_plain_name and (is_a_type or not is_prose):
        return _only_the_plain(sheet, position, product_of, findings, harmless)
    if (is_a_type and heading != "category") or (not is_prose and _are_other_products(texts, product_of)):
        return _by_type(sheet, position, product_of, harmless, findings)
    if _DESCRIPTION.search(heading):
        return _by_prose(sheet, position, names, findings)
    return _by_prose(sheet, position, names, findings, _labels(texts, product_of))


def _is_no_product(text: str, table: str, product_of: _Reader) -> bool:
    """Whether a value gives a trade's status or its purpose, as "Hedges the swaption book" does."""
    if is_a_status(text) or _OF_THE_BOOKING.fullmatch(text):
        return True
    is_of_the_booking = any(map(_OF_THE_BOOKING.fullmatch, terms(text)))
    return is_of_the_booking and product_of(text).unknown and says_another(text, table) == Says.NO


def _are_other_products(texts: Sequence[str], product_of: _Reader) -> bool:
    """Whether values are mostly the names of other products, and not one word that happens to be one."""
    others = [text for text in texts if product_of(text).other and not product_of(text).unknown]
    are_several = len(others) > 1 and any(product_of(text).unmistakable for text in others)
    return (are_several or any(map(_is_in_full, others))) and len(others) >= len(texts) / 2


def _is_in_full(text: str) -> bool:
    """Three letters may stand for anything, as FRA does for France."""
    return any(word in JARGON and len(word) > 3 for word in terms(text))


def _by_type(
    sheet: Sheet, position: int, product_of: _Reader, harmless: Collection[str], findings: Findings
) -> Sheet:
    """A ``Type`` with no plain product among its values may class the trades in some other way."""
    if (others := sheet.columns[position].where(lambda text: product_of(text).other)).any():
        sheet = _not_covered(sheet, position, others, findings)
    cells = sheet.columns[position]
    unknown = cells.where(lambda text: product_of(text).unknown and text not in harmless)
    if unknown.any() and not holds_sides(cells, sheet.table):
        message = (
            f"Knockon cannot tell whether {values_in(cells, unknown)} is a product, so the row was valued. "
            f"{_to_vouch(sheet, position, unknown, findings)}"
        )
        place_of(sheet, findings).doubt(unknown, sheet.headings[position], message)
    return sheet


def _labels(texts: Sequence[str], product_of: _Reader) -> dict[str, Says]:
    """The most that lone words can say under an unknown heading, where Floor may be a venue."""
    lone = [text for text in texts if len(terms(text)) == 1 and not _is_in_full(text)]
    return {
        text: Says.MAYBE if len(texts) == 1 or product_of(text).unmistakable else Says.NO for text in lone
    }


def _by_prose(
    sheet: Sheet,
    position: int,
    names: Collection[str],
    findings: Findings,
    most: Mapping[str, Says] | None = None,
) -> Sheet:
    heading, cells = sheet.headings[position], sheet.columns[position]
    says = cache(partial(says_another, table=sheet.table, names=names))
    # A large book's descriptions differ mostly in their figures, which need be judged only once.
    verdicts = {
        text: min(says(re.sub(r"\d+", "0", text)), (most or {}).get(text, Says.YES))
        for text in cells.texts_with(hint_of_another(sheet.table))
    }
    if Says.YES in verdicts.values():
        rows = cells.where(lambda text: verdicts.get(text) == Says.YES)
        what, cure = f"another product ({values_in(cells, rows)})", or_ignore(sheet, heading, findings)
        sheet = leave_out_product(sheet.consulting(heading, "product"), rows, heading, what, cure, findings)
    if Says.MAYBE in verdicts.values():
        cells, place = sheet.columns[position], place_of(sheet, findings)
        rows = cells.where(lambda text: verdicts.get(text) == Says.MAYBE)
        message = (
            f"Knockon cannot tell whether {values_in(cells, rows)} says what the trade is, so it was valued "
            f"among the {COVERED[sheet.table]}. If it is another product, remove the row. "
            f"If not, {place.ask(f'ignore = [{quoted(heading)}]')}."
        )
        place.doubt(rows, heading, message)
    return sheet
