"""What the headings of a wide table stand for: tenors, names, assets or tranches."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from markets.errors import InputError, Problem
from markets.tables.cells.contents import has_numbers, holds_dates
from markets.tables.cells.units import UNITS
from markets.tables.findings import Findings, ask, quoted
from markets.tables.formats.sheet import Sheet, is_total
from markets.tables.layouts.headings import Match, is_snapshot, squeezed, stated_unit, tenor_of, words
from markets.tables.layouts.locating import Located, spare_columns
from markets.tables.layouts.market_series import curves_across, indices_across, pairs_across
from markets.tables.layouts.series import (
    bare_tenor,
    is_government_yield,
    named_tenor,
    published_tenor,
    tranche_of,
)
from markets.tables.layouts.wide import Across
from markets.tables.options import TableSettings
from markets.tables.schema import QUOTES, Column
from markets.wording import count, some

type _Labels = dict[int, str]
"""The text that says what a column stands for, by its position."""

_LONGEST_TENOR = 1200
_NOT_PAR = re.compile(r"(spot|zero|forward)[ _-]?(coupon[ _-])?(curve|rate|yield)|discount[ _-]factor", re.I)
_GOVERNMENT = re.compile(
    r"treasury.*(yields?|par)|government|govt|(?<![a-z])(gilt|bund|jgb)s?(?![a-z])", re.I
)
_TRANCHE_KEYS = ("attach_pct", "detach_pct")


def find_across(
    sheet: Sheet,
    columns: Sequence[Column],
    located: Located,
    settings: TableSettings,
    findings: Findings,
    taken: Collection[str] = (),
) -> list[Across]:
    """The columns whose headings are values, or none if the table has a row for each record.

    ``taken`` are headings that another table has read from the same sheet. A column down the side that
    only its contents can name is added to ``located``.
    """
    labels = _labels(sheet, located, settings, taken)
    given = {*located, *settings.fill}
    across: list[Across] = []
    if sheet.table in QUOTES and not {"tenor_months", QUOTES[sheet.table]} <= located.keys():
        across = _quotes(sheet, labels, located, settings, findings)
    elif sheet.table == "fx" and not {"pair", "rate"} & located.keys():
        across = pairs_across(sheet, _figures(sheet, labels, located), findings)
    elif sheet.table == "fixings" and not {"index", "rate_pct"} & located.keys():
        across = indices_across(sheet, _figures(sheet, labels, located), findings)
    elif sheet.table == "holdings" and not {"asset", "amount"} & given:
        across = _assets(sheet, labels, located, findings, sure=bool(settings.across or taken))
    elif set(_TRANCHE_KEYS) <= {column.name for column in columns} - given:
        across = _tranches(sheet, labels, columns)
    if settings.across and (missed := labels.keys() - {entry.position for entry in across}):
        message = (
            f"{labels[min(missed)]!r} is not what a heading of this table can stand for: a tenor such as 5Y, "
            "a name, an asset, an index, a pair such as EURUSD, or a tranche such as 3-7 spread. "
            "Correct it, or remove the key."
        )
        raise InputError(Problem(message, sheet.file, None, f"input.tables.{sheet.table}.across"))
    return across


def _labels(sheet: Sheet, located: Located, settings: TableSettings, taken: Collection[str]) -> _Labels:
    if settings.across:
        return {sheet.find(heading) or 0: label for heading, label in settings.across.items()}
    headings = {at: sheet.headings[at] for at in spare_columns(sheet, located)}
    return {at: heading for at, heading in headings.items() if heading and heading not in taken}


def _figures(sheet: Sheet, labels: _Labels, located: Located) -> _Labels:
    """The columns of a history that could hold its values. Dates in the first are added to ``located``."""
    if "date" not in located and holds_dates(sheet.columns[0]):
        located["date"] = 0, Match()
    taken = {at for at, _ in located.values()}
    return {at: label for at, label in labels.items() if at not in taken and _could_be_values(sheet, at)}


def _quotes(
    sheet: Sheet, labels: _Labels, located: Located, settings: TableSettings, findings: Findings
) -> list[Across]:
    quote, has_name = QUOTES[sheet.table], "reference" in {*located, *settings.fill}
    across = _tenors(sheet, labels, tenor_of)
    if quote not in located:
        # Where the tenor is given another way, 3M is a company.
        may_be_names = not across or "tenor_months" in {*located, *settings.fill}
        if sheet.table == "spreads" and not has_name and may_be_names:
            across = _names(sheet, labels, located, settings, findings) or across
        if sheet.table == "rates" and not across and "index" not in {*located, *settings.fill}:
            figures = {at: label for at, label in labels.items() if _could_be_values(sheet, at)}
            across = curves_across(sheet, figures, findings, has_tenor="tenor_months" in located)
        across = across or _series(sheet, labels, findings)
    if not across:
        return []
    given = {*located, *settings.fill}
    if sheet.table == "rates" and "index" in given and "kind" not in given:
        across = _with_kinds(sheet, across)
    positions = {entry.position for entry in across}
    if 0 not in positions and all(at for at, _ in located.values()):
        _name_the_first_column(sheet, located, has_name or "reference" in across[0].keys)
    if not settings.across:
        in_use = positions | {at for at, _ in located.values()}
        _doubt_other_tenors(sheet, {at: text for at, text in labels.items() if at not in in_use}, findings)
    return across


def _with_kinds(sheet: Sheet, across: list[Across]) -> list[Across]:
    """Treasury yields are marked as such, so that they are not read on the terms of an index's swaps."""
    yields = [is_government_yield(sheet.headings[entry.position]) for entry in across]
    if not any(yields):
        return across
    return [
        replace(entry, keys={**entry.keys, "kind": "yield" if is_yield else "par"})
        for entry, is_yield in zip(across, yields, strict=True)
    ]


def _name_the_first_column(sheet: Sheet, located: Located, has_name: bool) -> None:
    corner = squeezed(sheet.headings[0])
    if sheet.table == "spreads" and not has_name:
        if corner in ("", "name"):
            located["reference"] = 0, Match()
    elif not corner or (holds_dates(sheet.columns[0]) and len(sheet.rows) > 1):
        located.setdefault("date", (0, Match()))


def _tenors(
    sheet: Sheet, labels: _Labels, read: Callable[[str], tuple[float, str | None] | None]
) -> list[Across]:
    tenors = {at: tenor for at, label in labels.items() if (tenor := read(label))}
    for at, (months, _) in tenors.items():
        if not 0 < months <= _LONGEST_TENOR:
            message = "This heading is not a tenor of up to 100 years. Correct or remove it."
            raise InputError(Problem(message, sheet.file, None, sheet.headings[at]))
    return [
        Across(at, QUOTES[sheet.table], {"tenor_months": months}, Match(unit=unit))
        for at, (months, unit) in sorted(tenors.items(), key=lambda tenor: tenor[1][0])
    ]


def _unit_in(label: str) -> str | None:
    return next((UNITS[word] for word in words(label) if UNITS.get(word) in ("pct", "bp")), None)


def _series(sheet: Sheet, labels: _Labels, findings: Findings) -> list[Across]:
    """Tenors as a publisher's series, as bare numbers beside their unit, or among other words."""
    labels = {at: label for at, label in labels.items() if _could_be_values(sheet, at)}

    def published(label: str) -> tuple[float, None] | None:
        return (months, None) if sheet.table == "rates" and (months := published_tenor(label)) else None

    def bare(label: str) -> tuple[float, None] | None:
        return (months, None) if (months := bare_tenor(label, sheet.headings[0])) else None

    def among_words(label: str) -> tuple[float, str | None] | None:
        return (found[1], _unit_in(label)) if (found := named_tenor(label)) else published(label)

    known = _tenors(sheet, labels, published)
    # An overnight rate alone may stand beside series of any other kind.
    if any(float(entry.keys["tenor_months"]) >= 1 for entry in known):
        return known
    if across := _tenors(sheet, labels, bare):
        return across
    if across := _tenors(sheet, labels, among_words):
        headings = some([sheet.headings[entry.position] for entry in across])
        message = f"{headings} were read as the tenors of one curve."
        # One family of names is a curve. A lone heading, or several families, may be other figures.
        families = {found[0] for entry in across if (found := named_tenor(labels[entry.position]))}
        if len(families) > 1 or len(across) == 1 < len(labels):
            findings.warnings.append(Problem(f"{message} If they are, head them as 6M or 5Y.", sheet.file))
        else:
            findings.notes.append(Problem(message, sheet.file))
    return across


def _could_be_values(sheet: Sheet, position: int) -> bool:
    cells = sheet.columns[position]
    return not cells.sample or has_numbers(cells)


def _doubt_other_tenors(sheet: Sheet, unread: _Labels, findings: Findings) -> None:
    for at, heading in unread.items():
        is_series = sheet.table == "rates" and (re.search(r"\d", heading) or published_tenor(heading))
        if re.match(r"(spread)?\d", squeezed(heading)) or (is_series and has_numbers(sheet.columns[at])):
            findings.warnings.append(Problem(unread_tenor(heading, sheet.table), sheet.file, None, heading))


def unread_tenor(heading: str, table: str) -> str:
    """What to say of figures beside the tenors, which may be another kind of rate or no rate at all."""
    return (
        "This column was not read. If it is a tenor of the same curve, write it as 6M or 5Y. "
        f"If not, {ask(f'ignore = [{quoted(heading)}]', table)}."
    )


def doubt_other_curves(sheet: Sheet, findings: Findings, *, has_swaps: bool, has_index: bool) -> None:
    """Warn if the title, the name or the headings of a table of rates say that they are not swap rates."""
    is_series = any(map(is_government_yield, sheet.headings))
    name = re.split(r"[/\\]", sheet.file)[-1]
    # A publisher's notes may speak of other series than the par yields that are read.
    if not is_series and (found := _NOT_PAR.search(" ".join([sheet.title, name, *sheet.headings[:20]]))):
        message = (
            f"This speaks of a {found[0].lower()!r}, but every rate was read as a par rate. "
            'For continuous zero rates, set fill.kind = "zero". Forward rates cannot be used.'
        )
        findings.warnings.append(Problem(message, sheet.file))
    elif has_swaps and not (is_series and has_index):
        if is_series or {"3 Mo", "10 Yr"} <= set(sheet.headings):
            sign = "These have the headings of US Treasury yields"
        elif found := _GOVERNMENT.search(f"{sheet.title} {name}"):
            sign = f"This speaks of {found[0]!r}"
        else:
            return
        message = (
            f"{sign}, but every rate was read as a swap rate. Where government yields stand in for those, "
            "each 10 bp between the two is about 2% of a 30-year swap's notional. If they are a government's "
            f"par yields, {ask('fill.kind = "yield"', 'rates')}. If they are swap rates, the kind is par."
        )
        findings.warnings.append(Problem(message, sheet.file))


def _names(
    sheet: Sheet, labels: _Labels, located: Located, settings: TableSettings, findings: Findings
) -> list[Across]:
    """A history or a curve with a column for each name, which may come with its tenor."""
    labels = {at: label for at, label in labels.items() if at or not holds_dates(sheet.columns[0])}
    worded = [at for at in labels if not _could_be_values(sheet, at)]
    labels = {at: label for at, label in labels.items() if at not in worded}
    # Words in the first column, or beside few figures, are the names of a long table under their own heading.
    if 0 in worded or len(labels) <= len(worded):
        return []
    tenors = {
        at: found for at, label in labels.items() if (found := named_tenor(label, last=True)) and found[0]
    }
    if len(tenors) == len(labels) and "tenor_months" not in located:
        keys: dict[int, dict[str, str | float]]
        keys = {at: {"reference": name, "tenor_months": months} for at, (name, months) in tenors.items()}
    elif "tenor_months" in {*located, *settings.fill}:
        keys = {at: {"reference": label} for at, label in labels.items()}
    else:
        cure = ask("fill.tenor_months = 60", sheet.table)
        message = f"This has a column for each name, and no tenor. If they are five-year spreads, {cure}."
        raise InputError(Problem(message, sheet.file, None, "tenor_months"))
    names = list(dict.fromkeys(key["reference"] for key in keys.values()))
    findings.notes.append(
        Problem(f"The headings were read as {count(len(names), 'name')}: {some(names)}.", sheet.file)
    )
    return [Across(at, "spread_bp", key) for at, key in keys.items()]


def _assets(
    sheet: Sheet, labels: _Labels, located: Located, findings: Findings, *, sure: bool
) -> list[Across]:
    """A column for each asset. It is ``sure`` where the settings say so, or the rows are institutions."""
    if "id" not in located and not sheet.headings[0]:
        located["id"] = 0, Match()
    assets = {
        at: label
        for at, label in labels.items()
        if has_numbers(sheet.columns[at])
        and not (is_total(label) or is_snapshot(label) or squeezed(label) == "year")
    }
    if "id" not in located or not assets:
        return []
    # Words beside one column of figures, or beside repeated ids, are the assets of a long table.
    has_words = not all(_could_be_values(sheet, at) for at in labels)
    if has_words and not sure and (len(assets) == 1 or sheet.columns[located["id"][0]].repeated().any()):
        return []
    message = f"The headings were read as {count(len(assets), 'asset')}: {some(list(assets.values()))}."
    findings.notes.append(Problem(message, sheet.file))
    amount = Column("amount", unit="amount")
    return [
        Across(at, "amount", {"asset": label}, _money_in_brackets(sheet.headings[at], amount))
        for at, label in assets.items()
    ]


def _money_in_brackets(heading: str, amount: Column) -> Match:
    """``Bonds (EUR m)`` states a scale, where ``Class B`` does not."""
    found = re.search(r"[(\[](.*)[)\]]$", heading)
    return stated_unit(f"amount {found[1]}", amount) if found else Match()


def _tranches(sheet: Sheet, labels: _Labels, columns: Sequence[Column]) -> list[Across]:
    tranches = {at: tranche for at, label in labels.items() if (tranche := tranche_of(label))}
    quoted_ranges = {tranche[:2] for tranche in tranches.values() if tranche.quote}
    if unsaid := [at for at, tranche in tranches.items() if tranche[:2] not in quoted_ranges]:
        attach, detach, _ = tranches[unsaid[0]]
        example = f'across = {{ {quoted(sheet.headings[unsaid[0]])} = "{attach:g}-{detach:g} upfront", … }}'
        message = (
            "This heading does not say whether it holds a mid upfront or a mid spread. Add the word, or name "
            f"every tranche's column: {ask(example, sheet.table)}."
        )
        raise InputError(Problem(message, sheet.file, None, sheet.headings[unsaid[0]]))
    by_name = {column.name: column for column in columns}
    return [
        Across(
            at,
            quote,
            {"attach_pct": attach, "detach_pct": detach},
            # The % of 0-3% belongs to the tranche, not to its cells.
            stated_unit(re.sub(r"(?<=\d) ?%", "", labels[at]), by_name[quote]),
        )
        for at, (attach, detach, quote) in tranches.items()
        if quote
    ]
