"""The columns of every table of a system."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal, get_args

from markets.limits import LARGEST_AMOUNT

type InstitutionType = Literal["firm", "bank", "insurer", "dealer", "fund", "ccp"]

INSTITUTION_TYPES: tuple[str, ...] = get_args(InstitutionType.__value__)

type Kind = Literal["text", "institution", "number", "date", "flag"]
type Unit = Literal["amount", "fraction", "pct", "bp", "months", "years"]
type Form = Literal["currency", "pair", "index", "trade_id"]


@dataclass(frozen=True)
class Column:
    """A column's name, what it holds, and whether every row must fill it.

    A number's ``unit`` is read from a name that ends in ``_bp``, ``_pct``, ``_months`` or ``_years``,
    and cells or headings in another unit are converted to it. ``low`` and ``high`` are inclusive.
    Text of a ``form`` is brought to one spelling, as ``EUR/USD`` is to ``EURUSD``.
    """

    name: str
    kind: Kind = "number"
    required: bool = False
    _: KW_ONLY
    unit: Unit | None = None
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    synonyms: tuple[str, ...] = ()
    form: Form | None = None

    def __post_init__(self) -> None:
        ending = self.name.rpartition("_")[2]
        if self.unit is None and ending in ("bp", "pct", "months", "years"):
            object.__setattr__(self, "unit", ending)


def _column(name: str, kind: Kind, *synonyms: str, required: bool = False) -> Column:
    return Column(name, kind, required, synonyms=synonyms)


def _party(name: str, *synonyms: str) -> Column:
    return _column(name, "institution", *synonyms, required=True)


def _key(name: str, *synonyms: str) -> Column:
    return _column(name, "text", *synonyms, required=True)


def _amount(name: str, *synonyms: str, required: bool = False, signed: bool = False) -> Column:
    low = -LARGEST_AMOUNT if signed else 0
    return Column(name, "number", required, unit="amount", low=low, high=LARGEST_AMOUNT, synonyms=synonyms)


def _fraction(name: str, *synonyms: str) -> Column:
    return Column(name, unit="fraction", low=0, high=1, synonyms=synonyms)


def _spread(name: str, *synonyms: str, required: bool = False) -> Column:
    return Column(name, "number", required, low=0, high=1e6, synonyms=synonyms)


def _rate(name: str, *synonyms: str, required: bool = False) -> Column:
    return Column(name, "number", required, low=-50, high=1000, synonyms=synonyms)


_ID_SYNONYMS = (
    "institution",
    "institution_id",
    "lei",
    "lei_code",
    "entity_id",
    "bank_id",
    "firm_id",
    "bank",
    "entity",
)
_REFERENCE = _key("reference", "ticker", "reference_entity", "reference_name", "ref_entity", "underlying")
_NOTIONAL = _amount("notional", "notional_amount", "nominal", "principal", required=True)
_MATURITY_SYNONYMS = (
    "maturity_date",
    "end_date",
    "termination_date",
    "expiry",
    "expiry_date",
    "expiration_date",
)
_MATURITY = _column("maturity", "date", *_MATURITY_SYNONYMS, required=True)
_CCP = _column(
    "ccp", "institution", "ccp_name", "clearing_house", "central_counterparty", "cleared_by", "cleared_at"
)
_RECOVERY = _fraction("recovery", "recovery_rate")
_TENOR = Column("tenor_months", required=True, low=0.01, high=1200, synonyms=("term", "maturity"))
_DATE = _column(
    "date", "date", "as_of", "as_of_date", "quote_date", "trade_date", "observation_date", "time_period"
)
_ASSET = _key("asset", "asset_id", "security", "isin")

FIXED_PERIODS = {"annual": 12, "semi-annual": 6, "quarterly": 3}
"""The months between the fixed payments of a quoted swap."""
DAY_COUNTS = ("30/360", "ACT/360", "ACT/365")
"""Those of a quoted swap."""
LEG_PERIODS = {**FIXED_PERIODS, "monthly": 1}
"""The months between the payments on a leg of a trade."""
LEG_DAY_COUNTS = (*DAY_COUNTS, "30E/360", "ACT/ACT")
"""Those of a trade. 30/360 is the bond basis, and ACT/ACT is ISDA's."""
LEG_TERMS = ("fixed_frequency", "fixed_day_count", "floating_frequency", "floating_day_count")


def _index(*synonyms: str, required: bool = False) -> Column:
    return Column("index", "text", required, synonyms=("rate_index", *synonyms), form="index")


def _leg_terms(leg: str, *short: str) -> tuple[Column, Column]:
    """A leg's frequency and day count, under the headings that booking systems give them."""

    def names(*terms: str) -> tuple[str, ...]:
        legs = [f"{name}{noun}" for name in (leg, *short) for noun in ("", "_leg", "_rate")]
        return tuple(name for own in legs for term in terms for name in (f"{own}_{term}", f"{term}_{own}"))

    often = names("frequency", "freq", "payment_frequency", "pay_frequency", "pay_freq")
    counted = names("day_count", "day_count_convention", "day_count_fraction", "dcc", "dcf", "dc", "basis")
    return (
        Column(f"{leg}_frequency", "text", choices=tuple(LEG_PERIODS), synonyms=often),
        Column(f"{leg}_day_count", "text", choices=LEG_DAY_COUNTS, synonyms=counted),
    )


_CURRENCY = Column(
    "currency",
    "text",
    synonyms=("ccy", "cur", "curr", "currency_code", "notional_currency", "notional_ccy", "trade_currency"),
    form="currency",
)
_PAIR = Column("pair", "text", True, synonyms=("currency_pair", "ccy_pair", "fx_pair", "cross"), form="pair")
_AS_REPORTED = (
    Column("trade_id", "text", form="trade_id"),
    _amount("reported_value", signed=True),
    Column("reported_currency", "text", form="currency"),
)


def _exchange_rate(*synonyms: str) -> Column:
    return Column(
        "rate", "number", True, low=1e-12, high=1e12, synonyms=("fx_rate", "exchange_rate", *synonyms)
    )


TABLES: dict[str, tuple[Column, ...]] = {
    "institutions": (
        _key("id", *_ID_SYNONYMS),
        Column(
            "type",
            "text",
            required=True,
            choices=INSTITUTION_TYPES,
            synonyms=("institution_type", "entity_type", "kind"),
        ),
        _column("name", "text", "institution_name", "bank_name", "legal_name", "entity_name"),
        _amount(
            "equity", "total_equity", "capital", "cet1", "cet1_capital", "own_funds", "net_worth", signed=True
        ),
        _amount("cash", "liquid_assets", "liquidity_buffer", "cash_buffer"),
        _amount("total_assets", "assets"),
        _amount("illiquid_assets"),
        _fraction("pd", "default_probability", "probability_of_default", "annual_pd"),
        _RECOVERY,
        Column("sector", "text"),
        _column("response", "text", "stress_response"),
        _column("member_of", "text", "clearing_member_of", "ccp_membership"),
        _column("clears_through", "institution", "clearing_broker"),
        _amount("guarantee_fund", "guaranty_fund", "default_fund"),
        _amount("external_assets"),
        _amount("external_liabilities"),
        _amount("interbank_assets", "interbank_lending"),
        _amount("interbank_liabilities", "interbank_borrowing"),
        _amount("income", signed=True),
        _amount("risk_weighted_assets", "rwa", "total_risk_exposure_amount"),
        _column("group", "text", "parent", "parent_id", "parent_lei", "group_id", "ultimate_parent"),
        _CURRENCY,
    ),
    "cds": (
        _party("buyer", "protection_buyer"),
        _party("seller", "protection_seller"),
        _REFERENCE,
        _NOTIONAL,
        _spread("coupon_bp", "running_coupon", "fixed_rate", "premium", required=True),
        _MATURITY,
        _CCP,
        _spread("quoted_spread_bp", "conventional_spread"),
        _RECOVERY,
        _column("collateralised", "flag", "collateralized"),
        Column("purpose", "text", choices=("hedge", "speculative")),
        _CURRENCY,
        *_AS_REPORTED,
    ),
    "swaps": (
        _party("payer", "fixed_payer", "fixed_rate_payer"),
        _party("receiver", "fixed_receiver", "fixed_rate_receiver", "floating_payer"),
        _NOTIONAL,
        _rate("fixed_rate_pct", "rate", "swap_rate", "coupon", required=True),
        _MATURITY,
        _column("start", "date", "start_date", "effective_date", "effective"),
        _CCP,
        _index(
            "floating_index",
            "float_index",
            "floating_rate_index",
            "floating_leg_index",
            "floating_rate_option",
            "benchmark",
            "reference_rate",
        ),
        _CURRENCY,
        *_leg_terms("fixed", "fix"),
        *_leg_terms("floating", "float", "flt"),
        Column(
            "spread_bp",
            low=-10_000,
            high=10_000,
            synonyms=("floating_spread", "float_spread", "floating_leg_spread", "floating_rate_spread"),
        ),
        *_AS_REPORTED,
    ),
    "fx_forwards": (
        _party("buyer"),
        _party("seller"),
        _PAIR,
        _amount(
            "notional", "notional_amount", "nominal", "amount", "base_amount", "base_notional", required=True
        ),
        _exchange_rate("forward_rate", "fwd_rate", "contract_rate", "outright"),
        _column(
            "maturity",
            "date",
            *_MATURITY_SYNONYMS,
            "value_date",
            "settlement_date",
            "delivery_date",
            required=True,
        ),
        _CCP,
        *_AS_REPORTED,
    ),
    "loans": (
        _party("lender", "creditor"),
        _party("borrower", "debtor", "obligor"),
        _amount("amount", "exposure", "principal", "notional", "loan_amount", required=True),
        _rate("rate_pct", "interest_rate", "interest %", "interest_pct"),
        _RECOVERY,
        _column("maturity", "date", *_MATURITY_SYNONYMS),
        _fraction("haircut"),
        Column("collateral", "text"),
        _CURRENCY,
    ),
    "links": (
        _party("id", *_ID_SYNONYMS),
        _party("partner", "counterparty"),
        _amount("impact", signed=True),
        _fraction("conditional_pd"),
    ),
    "obligations": (
        _party("payer", "debtor", "from"),
        _party("payee", "creditor", "receiver", "to"),
        _amount("amount", "obligation", "amount_due", required=True),
        _amount("margin", "initial_margin", "im", "collateral"),
        Column("booked", "flag"),
        _CURRENCY,
    ),
    "margin": (
        _party("poster", "posted_by", "pledgor"),
        _party("holder", "held_by", "secured_party"),
        _amount("amount", "initial_margin", "im", "margin", required=True),
        Column("asset", "text"),
        _CURRENCY,
    ),
    "holdings": (
        _party("id", "holder", *_ID_SYNONYMS),
        _ASSET,
        _amount("amount", "market_value", "value", required=True),
        _CURRENCY,
    ),
    "assets": (
        _ASSET,
        _amount("depth", "market_depth", required=True),
        _column("issuer", "text", "issued_by"),
        Column("coupon_pct", low=0, high=1000),
        _column("maturity", "date", *_MATURITY_SYNONYMS),
        _fraction("haircut"),
        _CURRENCY,
        _index("curve", "discount_curve"),
    ),
    "facilities": (
        _party("id", "borrower", *_ID_SYNONYMS),
        _amount("limit", "facility_limit", "commitment", "committed_amount", required=True),
        _column("provider", "institution", "sponsor", "lender"),
        Column("kind", "text", choices=("loan", "capital"), synonyms=("type", "facility_type")),
        Column("notice_days", low=0, high=36_500, synonyms=("notice_period_days",)),
        _rate("rate_pct", "interest_rate"),
        _CURRENCY,
    ),
    # Quotes are kept long, one row per name, date and tenor, whatever the layout of the file.
    "spreads": (
        _REFERENCE,
        _TENOR,
        _spread("spread_bp", "par_spread", required=True),
        _RECOVERY,
        _column("rating", "text", "av_rating", "credit_rating"),
        _column("class", "text", "asset_class"),
        _DATE,
    ),
    "indices": (
        _key("index", "index_name"),
        _key("reference", "constituent", *_REFERENCE.synonyms),
        Column("weight", unit="fraction", low=0),
        Column("defaulted", "flag"),
    ),
    "rates": (
        _TENOR,
        _rate("rate_pct", "par_rate", "yield", required=True),
        _DATE,
        Column("kind", "text", choices=("par", "zero", "yield")),
        Column("fixed_frequency", "text", choices=tuple(FIXED_PERIODS), synonyms=("fixed_leg_frequency",)),
        Column("fixed_day_count", "text", choices=DAY_COUNTS, synonyms=("fixed_leg_day_count",)),
        _index("curve", "curve_name", "curve_id"),
    ),
    "fixings": (
        _index("index_name", "benchmark", "reference_rate", required=True),
        _column("date", "date", *_DATE.synonyms, "fixing_date", "effective_date", required=True),
        _rate("rate_pct", "fixing", "fixing_rate", "value", required=True),
    ),
    "fx": (_PAIR, _exchange_rate("spot", "spot_rate", "mid"), _DATE),
}

PARTIES = {
    "cds": ("buyer", "seller"),
    "swaps": ("payer", "receiver"),
    "fx_forwards": ("buyer", "seller"),
    "loans": ("lender", "borrower"),
    "links": ("id", "partner"),
    "obligations": ("payer", "payee"),
    "margin": ("poster", "holder"),
}
"""The two sides of each table of contracts."""

DERIVATIVES = ("cds", "swaps", "fx_forwards")

IN_A_CURRENCY = tuple(name for name, columns in TABLES.items() if _CURRENCY in columns)
"""The tables in which each row may name the currency of its amounts."""

AS_REPORTED = tuple(column.name for column in _AS_REPORTED)
"""The columns that identify a trade or repeat its owner's value of it, and are none of its terms."""

POSITIONS = (*PARTIES, "holdings")
"""The tables in which every row adds to somebody's book."""

ONE_SIDED = (
    _party(
        "party",
        "our_entity",
        "legal_entity",
        "booking_entity",
        "entity",
        "reporting_counterparty",
        "counterparty_1",
    ),
    _party(
        "counterparty",
        "counterpart",
        "cpty",
        "ctpy",
        "counterparty_name",
        "other_counterparty",
        "counterparty_2",
    ),
    _key("side", "direction", "buy_sell", "pay_receive", "pay_rec", "b_s", "counterparty_side"),
)
"""What a file may have in place of a contract's two parties."""


def _leg(name: str, *others: str) -> tuple[Column, Column]:
    """One leg's currency and amount, under headings such as ``Buy Ccy`` and ``Amount bought``."""

    def names(*nouns: str) -> tuple[str, ...]:
        return tuple(
            h for leg in (name, *others) for noun in nouns for h in (f"{leg}_{noun}", f"{noun}_{leg}")
        )

    currencies = names("currency", "ccy", "cur", "curr", "notional_currency")
    amounts = names("amount", "amt", "notional", "nominal", "notional_amount", "quantity")
    return (
        Column(f"{name}_currency", "text", True, synonyms=currencies, form="currency"),
        _amount(f"{name}_amount", *amounts, required=True, signed=True),
    )


BOUGHT_AND_SOLD = (
    *_leg("bought", "buy", "we_buy", "purchase", "purchased", "receive", "received", "rec", "rcv"),
    *_leg("sold", "sell", "we_sell", "sale", "pay", "paid", "deliver"),
)
NUMBERED_LEGS = (
    *_leg("leg_1", "1", "ccy_1", "currency_1", "base"),
    *_leg("leg_2", "2", "ccy_2", "currency_2", "quote", "counter", "terms"),
)
"""What a file of FX forwards may have in place of the pair, the notional and the rate."""

LONE_TABLES = ("quotes", "contracts", "intensity")
"""The tranche commands' tables, which are no part of a system but take the same settings."""

SIGNED = {"loans": "amount", "cds": "notional"}
"""The sizes that a generated economy draws from a normal distribution, and so may be negative on request."""

QUOTES = {"spreads": "spread_bp", "rates": "rate_pct"}
"""The tables that may have a heading per tenor, and the column that those cells fill."""
