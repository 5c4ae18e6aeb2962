"""The scenario's ``[economy]`` table. Amounts are in standard deviations of a month's wealth."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from markets.credit.settings import Correlation
from markets.errors import suggest
from markets.settings import Fraction, NonNegative, Positive, Settings
from markets.tables.schema import INSTITUTION_TYPES, InstitutionType

type Size = tuple[float, NonNegative]


class SectorSettings(Settings):
    """A group of like institutions."""

    count: Annotated[int, Field(ge=1)]
    """How many there are."""
    wealth: tuple[Annotated[float, Field(gt=0, le=10)], Annotated[float, Field(ge=0, le=3)]]
    """Mean and standard deviation of starting wealth, whose monthly default probability is Φ(−wealth)."""
    type: InstitutionType | None = None
    """The type of institution. Default: the sector's name."""
    degree_tail: Annotated[float, Field(gt=1)] | None = None
    """Pareto exponent of the number of contracts; lower is heavier. Left out, degrees are Poisson."""
    cash: NonNegative | None = None
    """Each one's cash for margin calls. Left out, `[buffers]` sets it."""
    securities: NonNegative = 0.0
    """Each one's holding of an illiquid asset common to the economy, which fire sales mark down."""


class LinkSettings(Settings):
    """Random exposures of one sector to another, held at cost."""

    kind: Literal["direct", "loan", "hedged", "speculative"]
    """A partner's impact, a loan, a loan with a CDS on it, or a CDS alone."""
    holder: str
    """The sector that is exposed: the lender, or the buyer of protection."""
    on: str
    """The sector whose failures matter: the partner, borrower or reference."""
    seller: str | None = None
    """The sector that sells protection, for the hedged and speculative kinds."""
    size: Size
    """Mean and standard deviation of a holder's total exposure."""
    degree: Positive = 100.0
    """Mean number of these contracts that a holder has."""
    reverse: Size | None = None
    """Size of a direct impact back along the same links, such as a bank's failure on its borrowers."""
    correlation: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """Correlation between the sizes of a link's two directions."""

    @property
    def mutual(self) -> bool:
        """Whether every link runs both ways, as those between two parties of one sector do."""
        return self.seller is None and self.holder == self.on

    @model_validator(mode="after")
    def _parties_suit_the_kind(self) -> Self:
        if (self.kind in ("hedged", "speculative")) != (self.seller is not None):
            cure = "needs a seller" if self.seller is None else "has no seller: remove that key"
            raise ValueError(f"a {self.kind} link {cure}")
        if self.reverse and self.holder == self.on:
            raise ValueError("reverse is for links between two sectors: remove it")
        if self.correlation and not (self.mutual or self.reverse):
            raise ValueError("correlation needs links that run both ways: add reverse, or remove it")
        return self


class TradeSettings(Settings):
    """Random collateralised trades, struck at par, which the daily cycle values and margins."""

    kind: Literal["cds", "swap"]
    """Five-year single-name CDS, or interest-rate swaps of two, five and ten years."""
    buyer: str
    """The sector that buys protection or pays fixed."""
    seller: str
    """The sector that sells protection or receives fixed."""
    on: str | None = None
    """The sector of the reference names, for CDS."""
    names: Annotated[int, Field(ge=1)] = 50
    """At most this many of that sector's institutions are traded."""
    notional: Positive
    """Mean notional of a trade. Notionals are exponentially distributed."""
    degree: Positive = 10.0
    """Mean number of these trades that a buyer has."""
    cleared: Fraction = 0.0
    """Share of the trades that go through a CCP."""

    @model_validator(mode="after")
    def _only_cds_have_references(self) -> Self:
        if (self.kind == "cds") != (self.on is not None):
            raise ValueError("CDS need `on`, the sector of their reference names, and swaps take none")
        return self


class EconomySettings(Settings):
    """A generated economy, after Heise and Kühn (2012)."""

    sectors: Annotated[dict[str, SectorSettings], Field(min_length=1)]
    """The sectors, by name."""
    links: tuple[LinkSettings, ...] = ()
    """Partners, loans and CDS held at cost."""
    trades: tuple[TradeSettings, ...] = ()
    """Collateralised CDS and swaps."""
    rho: Correlation = "basel"
    """Share of wealth's variance due to the macro factor, or "basel" for Basel II's formula."""
    interest: Fraction = 0.005
    """Monthly interest on loans, compounded."""
    fee: Fraction = 0.0008
    """Mean monthly fee per unit notional on CDS held at cost."""
    fee_variance: NonNegative = 0.0002
    """Variance of that fee, which is drawn afresh for each contract and month."""
    rate_pct: Annotated[float, Field(ge=-5, le=50)] = 3.0
    """The flat par rate at which trades are valued."""
    market_depth: Positive = 10.0
    """Depth of the market for securities, as a multiple of all holdings."""

    def type_of(self, sector: str) -> str:
        """The institution type of a sector."""
        return self.sectors[sector].type or sector

    @model_validator(mode="after")
    def _sectors_can_hold_the_contracts(self) -> Self:
        for name in self.sectors:
            if self.type_of(name) not in INSTITUTION_TYPES:
                raise ValueError(f"sector {name!r} needs a type. {suggest(name, INSTITUTION_TYPES)}")
        for number, link in enumerate(self.links, 1):
            self._check_parties(f"link {number}", link.holder, link.on, link.seller)
        has_ccp = any(self.type_of(name) == "ccp" for name in self.sectors)
        for number, trade in enumerate(self.trades, 1):
            self._check_parties(f"trade {number}", trade.buyer, trade.seller, trade.on)
            if trade.cleared and not has_ccp:
                raise ValueError(f"trade {number} is cleared, so add a sector of type ccp")
        return self

    def _check_parties(self, place: str, *sectors: str | None) -> None:
        for name in (sector for sector in sectors if sector is not None):
            if name not in self.sectors:
                raise ValueError(f"{place} names no sector {name!r}. {suggest(name, self.sectors)}")
            if self.type_of(name) == "ccp":
                raise ValueError(f"{place} names a CCP, which only clears: set `cleared` on a trade")
            if self.sectors[name].count < (needed := sectors.count(name)):
                raise ValueError(f"{place} joins {needed} members of {name!r}: raise its count")
