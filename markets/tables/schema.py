"""The columns of every table of a system."""

from dataclasses import dataclass
from typing import Literal

INSTITUTION_TYPES = ("firm", "bank", "insurer", "dealer", "fund", "ccp")

type Kind = Literal["text", "institution", "number", "date", "flag"]


@dataclass(frozen=True)
class Column:
    """A column's name, what it holds, and whether every row must fill it."""

    name: str
    kind: Kind = "number"
    required: bool = False


def _needs(name: str, kind: Kind = "number") -> Column:
    return Column(name, kind, required=True)


TABLES: dict[str, tuple[Column, ...]] = {
    "institutions": (
        _needs("id", "text"),
        _needs("type", "text"),
        Column("name", "text"),
        Column("equity"),
        Column("cash"),
        Column("total_assets"),
        Column("illiquid_assets"),
        Column("pd"),
        Column("recovery"),
        Column("sector", "text"),
        Column("response", "text"),
        Column("member_of", "text"),
        Column("clears_through", "institution"),
        Column("guarantee_fund"),
        Column("external_assets"),
        Column("external_liabilities"),
        Column("interbank_assets"),
        Column("interbank_liabilities"),
    ),
    "cds": (
        _needs("buyer", "institution"),
        _needs("seller", "institution"),
        _needs("reference", "text"),
        _needs("notional"),
        _needs("coupon_bp"),
        _needs("maturity", "date"),
        Column("ccp", "institution"),
        Column("quoted_spread_bp"),
        Column("recovery"),
        Column("collateralised", "flag"),
        Column("purpose", "text"),
    ),
    "swaps": (
        _needs("payer", "institution"),
        _needs("receiver", "institution"),
        _needs("notional"),
        _needs("fixed_rate_pct"),
        _needs("maturity", "date"),
        Column("start", "date"),
        Column("ccp", "institution"),
    ),
    "loans": (
        _needs("lender", "institution"),
        _needs("borrower", "institution"),
        _needs("amount"),
        Column("rate_pct"),
        Column("recovery"),
        Column("maturity", "date"),
        Column("haircut"),
    ),
    "links": (
        _needs("id", "institution"),
        _needs("partner", "institution"),
        Column("impact"),
        Column("conditional_pd"),
    ),
    "obligations": (
        _needs("payer", "institution"),
        _needs("payee", "institution"),
        _needs("amount"),
        Column("margin"),
    ),
    "margin": (_needs("poster", "institution"), _needs("holder", "institution"), _needs("amount")),
    "holdings": (_needs("id", "institution"), _needs("asset", "text"), _needs("amount")),
    "assets": (_needs("asset", "text"), _needs("depth")),
    # Quotes are kept long, one row per name, date and tenor, whatever the layout of the file.
    "spreads": (
        _needs("reference", "text"),
        _needs("tenor_months"),
        _needs("spread_bp"),
        Column("recovery"),
        Column("rating", "text"),
        Column("class", "text"),
        Column("date", "date"),
    ),
    "indices": (
        _needs("index", "text"),
        _needs("reference", "text"),
        Column("weight"),
        Column("defaulted", "flag"),
    ),
    "rates": (_needs("tenor_months"), _needs("rate_pct"), Column("date", "date")),
}
