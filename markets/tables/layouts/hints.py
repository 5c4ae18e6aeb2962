"""Missing columns, and which unread heading might hold each. A hint must fit the cells under it."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from markets.errors import InputError, Problem
from markets.tables.cells.contents import could_hold, has_numbers, holds_dates, mostly, plain_numbers
from markets.tables.cells.market_names import benchmark_currency, index_name, pair_name
from markets.tables.findings import Findings, ask, quoted
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.headings import is_another_date, squeezed, words
from markets.tables.layouts.locating import Located, or_map, recogniser, spare_columns
from markets.tables.options import TableSettings
from markets.tables.schema import LEG_TERMS, QUOTES, Column
from markets.wording import some

_ORDINARY_HEADINGS = {"date", "rate", "name", "rating", "amount"}
_RATIO_WORDS = {"ratio", "%", "pct", "percent", "share", "growth", "return", "volatility", "vol", "sigma"}
_MOST_COMPARED = 500


def check_headings(
    sheet: Sheet, columns: Sequence[Column], located: Located, settings: TableSettings, findings: Findings
) -> None:
    """Report the required columns that are missing, and headings that look like a misspelt one."""
    if (
        len(sheet.headings) == 1
        and not located
        and sum(map(recogniser(columns, settings), sheet.headings[0].split())) > 1
    ):
        message = "The headings are all in one cell. Put commas, semicolons or tabs between the columns."
        raise InputError(Problem(message, sheet.file, len(sheet.top) or None))
    spare = {squeezed(sheet.headings[at]): at for at in spare_columns(sheet, located)[:_MOST_COMPARED]}
    for column in columns:
        if column.name in located or column.name in settings.fill:
            continue
        near = _near(sheet, column, spare, columns, located)
        if column.required:
            findings.errors.append(
                Problem(_missing(sheet, column, near, located), sheet.file, None, column.name)
            )
        # A leg's terms, indices and currencies are judged by what they say, among the unread columns.
        elif near and not column.form and column.name not in (*LEG_TERMS, "spread_bp"):
            message = f"This column was not read. Did you mean {column.name!r}? If so rename it"
            findings.warnings.append(
                Problem(f"{message}{or_map(sheet, column, near)}.", sheet.file, None, near)
            )


def _missing(sheet: Sheet, column: Column, near: str | None, located: Located) -> str:
    seen = f"Is it {near!r}?" if near else f"The headings are {some(sheet.headings, 12)}."
    message = f"The column {column.name} is missing. {seen} Add or rename it"
    message += f"{or_map(sheet, column, near or 'its heading')}."
    if column.name == "party" and not near:
        message += ' If the table is one firm\'s own, set fill.party = "its id" there.'
    if column.form == "pair" and not near:
        message += " A pair names two currencies: EURUSD at 1.1 is 1.1 dollars for a euro."
    numeric = [at for at in spare_columns(sheet, located)[:_MOST_COMPARED] if has_numbers(sheet.columns[at])]
    if column.name == "tenor_months" and QUOTES.get(sheet.table) not in located and numeric:
        example = f'across = {{ {quoted(sheet.headings[numeric[0]])} = "its tenor", … }}'
        message += f" If each column is a tenor such as 5Y, name them: {ask(example, sheet.table)}."
    return message


def _near(
    sheet: Sheet, column: Column, spare: Mapping[str, int], columns: Sequence[Column], located: Located
) -> str | None:
    """The first heading that is like a column's name, and whose cells it could hold."""
    for at in _alike(sheet, column, spare):
        if could_hold(sheet.columns[at], column) and not _is_a_ratio(sheet, at, column, columns, located):
            return sheet.headings[at]
    # A contract that is still to be valued ends on a date that says nothing of its making.
    if column.required and column.name == "maturity":
        dated = [sheet.headings[at] for at in spare.values() if holds_dates(sheet.columns[at])]
        ends = [heading for heading in dated if not is_another_date(heading)]
        return ends[0] if len(ends) == 1 else None
    # Pairs and benchmarks are known by sight.
    if column.required and (is_one := {"pair": pair_name, "index": _is_a_benchmark}.get(column.form or "")):
        return next(
            (sheet.headings[at] for at in spare.values() if mostly(is_one, sheet.columns[at].sample)), None
        )
    return None


def _is_a_benchmark(text: str) -> str | None:
    return benchmark_currency(index_name(text))


def _alike(sheet: Sheet, column: Column, spare: Mapping[str, int]) -> list[int]:
    stem = column.name.removesuffix(f"_{column.unit}")
    alike = []
    for word in dict.fromkeys(map(squeezed, (column.name, stem))):
        alike += get_close_matches(word, spare.keys() - _ORDINARY_HEADINGS, 3, 0.74)
    # "Cash balance" or "Tier 1 capital": a name, with words that may or may not change its meaning.
    for name in (stem, *column.synonyms):
        whole = f" {' '.join(words(name))} "
        own = {word: f" {' '.join(words(sheet.headings[at]))} " for word, at in spare.items()}
        alike += [word for word in spare if own[word].startswith(whole)]
        alike += [word for word in spare if column.kind != "text" and whole in own[word]]
    for name in column.synonyms:
        alike += get_close_matches(squeezed(name), spare, 1, 0.88)
    # Of "Leg 1" and "Leg 2", the first is the likelier.
    families = [re.sub(r"\d", "", word) for word in alike]
    in_order = sorted(set(alike), key=lambda word: (families.index(re.sub(r"\d", "", word)), spare[word]))
    return [spare[word] for word in in_order]


def _is_a_ratio(
    sheet: Sheet, position: int, column: Column, columns: Sequence[Column], located: Located
) -> bool:
    """Whether a heading such as "Equity ratio" holds no amount, by its words or by its cells' size."""
    if column.unit != "amount":
        return False
    if _RATIO_WORDS & set(words(sheet.headings[position])):
        return True

    def largest(at: int) -> float:
        return max(map(abs, plain_numbers(sheet.columns[at].sample)), default=0)

    amounts = [largest(located[c.name][0]) for c in columns if c.unit == "amount" and c.name in located]
    has_more_words = len(words(sheet.headings[position])) > len(words(column.name))
    return has_more_words and 0 < largest(position) < 1 and max(amounts, default=0) > 10
