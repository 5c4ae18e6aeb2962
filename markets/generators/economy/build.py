"""The tables of a generated economy (Heise and Kühn 2012, section 2.3)."""

import datetime
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from markets.arrays import Floats
from markets.credit.wealth import annual_pd, starting_wealth
from markets.generators.economy.graphs import Group, Rows, pareto_activity, random_pairs, random_parties
from markets.generators.economy.settings import EconomySettings, LinkSettings, Size, TradeSettings
from markets.generators.numbering import serials
from markets.limits import require_memory, require_within
from markets.streams import stream
from markets.tables import System
from markets.tables.roles import member_of_cells
from markets.valuation.quotes import STANDARD_RECOVERY

type Piece = tuple[str, dict[str, object]]

_BYTES = {"direct": 50, "loan": 150, "hedged": 450, "speculative": 300}
_LEAST_SPREAD_BP = 5.0
_HIGHEST_COUPON_BP = 5000.0
"""Protection on a name in distress is paid for up front, and the reader doubts a higher coupon."""
_RATE_TENORS = (6, 12, 24, 60, 120)


def generate_economy(settings: EconomySettings, start: datetime.date | np.datetime64, seed: int) -> System:
    """Draw an economy of random links, loans and CDS, with any collateralised trades and their quotes.

    A contract's size is ``mean / degree + spread / √degree · x`` with ``x`` standard normal, so it can be
    negative. Each sector, link and trade has its own random stream: adding one leaves the rest as they were.
    """
    counts = {name: sector.count for name, sector in settings.sectors.items()}
    require_within("institutions", sum(counts.values()), "The economy")
    trades = sum(counts[trade.buyer] * trade.degree for trade in settings.trades)
    links = [(link.kind, counts[link.holder] * link.degree) for link in settings.links]
    size = sum(_BYTES[kind] * number for kind, number in links) + _BYTES["speculative"] * trades
    require_within("links", trades + sum(number for _, number in links), "The economy")
    require_memory(size, "This economy")
    economy = _Economy(settings, np.datetime64(start, "D"), seed)
    pieces = defaultdict(list)
    for table, columns in economy.contracts():
        pieces[table].append(pd.DataFrame(columns, copy=False))
    tables = {table: pd.concat(frames, ignore_index=True) for table, frames in pieces.items()}
    institutions = economy.institutions
    if settings.trades:
        institutions = institutions.assign(member_of=economy.memberships())
        tables["rates"] = pd.DataFrame({"tenor_months": _RATE_TENORS, "rate_pct": settings.rate_pct})
    if "spreads" in tables:
        tables["spreads"] = tables["spreads"].drop_duplicates("reference", ignore_index=True)
    note = "The economy is generated. Its unit is not money, but the size of a usual month's swing in wealth."
    return System.assemble(notes=(note,), institutions=institutions, **tables)


class _Economy:
    def __init__(self, settings: EconomySettings, start: np.datetime64, seed: int) -> None:
        self.settings, self.start, self.seed = settings, pd.Timestamp(start), seed
        self.groups: dict[str, Group] = {}
        self.members: list[tuple[Rows, Rows]] = []
        self.institutions = pd.concat(map(self._sector, sorted(settings.sectors)), ignore_index=True)
        self.ids = pd.CategoricalDtype(pd.Index(self.institutions["id"]))

    def _sector(self, name: str) -> pd.DataFrame:
        sector, kind = self.settings.sectors[name], self.settings.type_of(name)
        rng = stream(self.seed, f"economy sector {name}")
        wealth = starting_wealth(sector.wealth, rng.standard_normal(sector.count))
        activity = pareto_activity(rng, sector.count, sector.degree_tail) if sector.degree_tail else None
        self.groups[name] = Group(sum(group.count for group in self.groups.values()), sector.count, activity)
        return pd.DataFrame(
            {
                "id": f"{name}-" + serials(sector.count),
                "type": kind,
                "sector": name,
                "equity": wealth,
                "pd": np.nan if kind == "ccp" else annual_pd(wealth),
                "cash": np.nan if sector.cash is None else sector.cash,
            }
        )

    def contracts(self) -> Iterator[Piece]:
        repeats: dict[str, int] = defaultdict(int)

        def draws(*description: object) -> np.random.Generator:
            repeats[name := f"economy {description}"] += 1
            return stream(self.seed, name, repeats[name])

        for link in self.settings.links:
            yield from self._links(link, draws(link.kind, link.holder, link.on, link.seller))
        for trade in self.settings.trades:
            yield from self._trades(trade, draws(trade.kind, trade.buyer, trade.on, trade.seller))
        held = self.institutions["sector"].map({k: s.securities for k, s in self.settings.sectors.items()})
        if held.any():
            holders = self.institutions["id"][held > 0]
            yield "holdings", {"id": holders, "asset": "securities", "amount": held[held > 0]}
            yield "assets", {"asset": ["securities"], "depth": self.settings.market_depth * held.sum()}

    def memberships(self) -> pd.Series:
        """The CCPs through which each institution clears."""
        members, ccps = (np.concatenate(rows) for rows in zip(*self.members, strict=True))
        return member_of_cells(pd.DataFrame({"member": members, "ccp": self.ids.categories[ccps]}))

    def _named(self, rows: Rows) -> pd.Categorical:
        return pd.Categorical.from_codes(rows, dtype=self.ids)

    def _links(self, link: LinkSettings, rng: np.random.Generator) -> Iterator[Piece]:
        holders, partners, degree = self.groups[link.holder], self.groups[link.on], link.degree
        if link.seller is None:
            holder, on, degree = random_pairs(rng, holders, partners, degree)
        else:
            sellers = self.groups[link.seller]
            holder, on, seller = random_parties(rng, holders.count * degree, holders, partners, sellers)
        draws = rng.standard_normal(len(holder))
        if link.mutual or link.reverse:
            back = link.correlation * draws + (1 - link.correlation**2) ** 0.5 * rng.standard_normal(len(on))
        if link.mutual:
            holder, on, draws = np.r_[holder, on], np.r_[on, holder], np.r_[draws, back]
        size = _sizes(link.size, degree, draws)
        holder_id, on_id = self._named(holder), self._named(on)
        if link.kind == "direct":
            yield "links", {"id": holder_id, "partner": on_id, "impact": size}
        if link.kind in ("loan", "hedged"):
            terms = {"rate_pct": 1200 * self.settings.interest, "recovery": 0.0}
            yield "loans", {"lender": holder_id, "borrower": on_id, "amount": size, **terms}
        if link.seller is not None:
            yield (
                "cds",
                {
                    "buyer": holder_id,
                    "seller": self._named(seller),
                    "reference": self.ids.categories[on],
                    "notional": size,
                    "coupon_bp": 12e4 * self.settings.fee,
                    "maturity": self.start + pd.DateOffset(years=100),
                    "recovery": 0.0,
                    "collateralised": False,
                    "purpose": "hedge" if link.kind == "hedged" else "speculative",
                },
            )
        if link.reverse:
            impact = _sizes(link.reverse, degree * holders.count / partners.count, back)
            yield "links", {"id": on_id, "partner": holder_id, "impact": impact}

    def _trades(self, trade: TradeSettings, rng: np.random.Generator) -> Iterator[Piece]:
        groups = [self.groups[trade.buyer], self.groups[trade.seller]]
        expected = groups[0].count * trade.degree
        if trade.on is None:
            buyer, seller = random_parties(rng, expected, *groups)
        else:
            names = Group(self.groups[trade.on].first, min(trade.names, self.groups[trade.on].count))
            name, buyer, seller = random_parties(rng, expected, names, *groups)
        notional = rng.exponential(trade.notional, len(buyer))
        terms: dict[str, object] = {"notional": notional, "ccp": self._clear(trade, buyer, seller, rng)}
        if trade.on is None:
            ends = pd.DatetimeIndex([self.start + pd.DateOffset(years=years) for years in (2, 5, 10)])
            terms |= {"fixed_rate_pct": self.settings.rate_pct, "maturity": rng.choice(ends, len(buyer))}
            yield "swaps", {"payer": self._named(buyer), "receiver": self._named(seller), **terms}
            return
        hazard = -np.log1p(-self.institutions["pd"].to_numpy()[name])
        # A name has one recovery, and nothing is recovered on the economy's loans and CDS held at cost.
        has_debts = any(link.on == trade.on and link.kind != "direct" for link in self.settings.links)
        recovery = 0.0 if has_debts else STANDARD_RECOVERY
        spread = np.maximum(1e4 * (1 - recovery) * hazard, _LEAST_SPREAD_BP)
        reference = self.ids.categories[name]
        maturity = pd.Timestamp(self.start.year + 5, 6 if self.start.month <= 6 else 12, 20)
        coupon = np.minimum(spread, _HIGHEST_COUPON_BP)
        terms |= {"reference": reference, "coupon_bp": coupon, "maturity": maturity, "collateralised": True}
        yield "cds", {"buyer": self._named(buyer), "seller": self._named(seller), **terms}
        quotes = {"tenor_months": 60, "spread_bp": spread, "recovery": recovery}
        yield "spreads", {"reference": reference, **quotes}

    def _clear(
        self, trade: TradeSettings, buyer: Rows, seller: Rows, rng: np.random.Generator
    ) -> pd.Categorical:
        ccp = np.full(len(buyer), -1, np.int32)
        cleared = rng.random(len(buyer)) < trade.cleared
        if cleared.any():
            ccps = np.flatnonzero(self.institutions["type"] == "ccp")
            ccp[cleared] = rng.spawn(1)[0].choice(ccps, cleared.sum())
        self.members += [(buyer[cleared], ccp[cleared]), (seller[cleared], ccp[cleared])]
        return self._named(ccp)


def _sizes(size: Size, degree: float, draws: Floats) -> Floats:
    sizes: Floats = size[0] / degree + size[1] / np.sqrt(degree) * draws
    return sizes
