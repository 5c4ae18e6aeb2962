"""The positions of all netting sets, valued by sparse products."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, eye_array, hstack, sparray, vstack

from markets.arrays import Bools, Floats, Ints, Latest
from markets.tables import System
from markets.tables.schema import DERIVATIVES
from markets.valuation.cds import CdsLegs
from markets.valuation.contracts import Catalogue, Contracts
from markets.valuation.dates import YEAR, days_between
from markets.valuation.market import Market
from markets.valuation.netting import NettingSets, margined_rows, novated
from markets.valuation.products import terms_by_currency
from markets.valuation.terms import Terms

_BLOCK = 4_000_000
"""The most numbers in one working array of scenarios."""


@dataclass(frozen=True, eq=False)
class Trades:
    """The live trades of each netting set. A cleared trade is in two sets; an index trade is one trade."""

    netting_set: Ints
    notional: Floats
    """In the reporting currency, as is ``value``."""
    years: Floats
    """Time to maturity."""
    is_credit: Bools
    value: Floats
    """To the set's ``first`` party."""
    is_fx: Bools


@dataclass(frozen=True, eq=False)
class _Product:
    """The trades of one table in one currency."""

    terms: Terms
    holdings: csr_array
    """Sets × trades: how much of each trade's long side the set's first party holds."""
    table: str

    @cached_property
    def positions(self) -> csr_array:
        """Sets × legs: ``holdings @ terms.weights``, which misses the cache far more when written so."""
        held, weights, width = self.holdings, self.terms.weights, self.terms.width
        columns = weights.indices.reshape(-1, width).take(held.indices, axis=0)
        amounts = weights.data.reshape(-1, width).take(held.indices, axis=0)
        amounts *= held.data[:, None]
        shape = (held.shape[0], weights.shape[1])
        entries = csr_array((amounts.ravel(), columns.ravel(), width * held.indptr), shape=shape)
        # The product with the identity adds up the entries that share a leg.
        return entries @ eye_array(shape[1], format="csr")

    @cached_property
    def contracts(self) -> Contracts:
        return Contracts.of(self.terms)

    @cached_property
    def net(self) -> csr_array:
        """Sets × contracts: the first party's net notional."""
        return self.holdings @ self.contracts.notional

    def extended(self, net: csr_array) -> "_Product":
        """The product with more rows, which hold that ``net`` notional of each contract."""
        if not self.contracts.has_unit_trades:
            return self._with_unit_trades.extended(net)
        shape = (net.shape[0], len(self.terms.notional))
        holdings = csr_array((net.data, self.contracts.example[net.indices], net.indptr), shape=shape)
        added = replace(self, holdings=holdings)
        whole = replace(self, holdings=vstack([self.holdings, holdings], format="csr"))
        # Stacking what is known of the old rows costs far less than working it out again.
        vars(whole).update(
            contracts=self.contracts,
            positions=vstack([self.positions, added.positions], format="csr"),
            net=vstack([self.net, net], format="csr"),
        )
        return whole

    @cached_property
    def _with_unit_trades(self) -> "_Product":
        """The product with a trade of 1 in each contract, which nobody holds yet."""
        terms, contracts = self.contracts.with_unit_trades(self.terms)
        held = self.holdings
        shape = (held.shape[0], len(terms.notional))
        product = _Product(terms, csr_array((held.data, held.indices, held.indptr), shape=shape), self.table)
        vars(product).update(contracts=contracts, positions=self.positions, net=self.net)
        return product


@dataclass(frozen=True, eq=False, repr=False)
class Book:
    """The CDS, swaps and FX forwards of each netting set.

    Every amount is signed as the set's ``first`` party sees it, and is in the reporting currency at the FX
    rates of the market given. Use a book with the market that it was built on, and with those derived
    from that market.
    """

    _products: tuple[_Product, ...]
    _moves: csr_array
    """Today's sets × the opening sets, so that moving positions costs nothing per trade."""
    _net: Latest[csr_array] = field(default_factory=Latest)
    """The products' net notionals side by side. A book shares it with those that only move its positions."""

    @classmethod
    def of(cls, system: System, sets: NettingSets, market: Market) -> Self:
        """The margined trades of a system, with cleared ones novated.

        Raises ``InputError`` if the market lacks the rates or a name's spreads to value them.
        """
        products = []
        for table in DERIVATIVES:
            if len(rows := margined_rows(system, table)):
                holdings = _holdings(system, table, sets, len(rows))
                for own, terms in terms_by_currency(system, table, rows, market):
                    held = holdings if len(own) == len(rows) else holdings[:, own]
                    products.append(_Product(terms, held, table))
        return cls(tuple(products), eye_array(len(sets), format="csr"))

    def values(self, market: Market) -> Floats:
        """The full value of each set, accrued interest and premium included."""
        return self._summed(self._own_values(market), market)

    def values_by_currency(self, market: Market) -> Floats:
        """``values`` as the market's currencies × sets. A forward is under the second of its pair."""
        return self._by_currency(self._own_values(market), market)

    def cash_flows(self, before: Market, after: Market) -> tuple[Floats, Floats]:
        """Each set's coupons and default pay-outs: what left its value between the two markets.

        A name that has defaulted in ``after`` but not in ``before`` triggers the contracts that were
        live in ``before``. They pay the loss less all premium accrued and unpaid, and no coupon. A
        forward's exchange counts as a coupon, net. All are converted at the FX rates of ``after``.
        """
        coupons, payouts = self._own_flows(before, after)
        return self._summed(coupons, after), self._summed(payouts, after)

    def cash_flows_by_currency(self, before: Market, after: Market) -> tuple[Floats, Floats]:
        """``cash_flows``, each laid out as ``values_by_currency`` is."""
        coupons, payouts = self._own_flows(before, after)
        return self._by_currency(coupons, after), self._by_currency(payouts, after)

    def _own_values(self, market: Market) -> Floats:
        """Currencies × the opening sets, each in its own currency."""
        values = np.zeros((len(market.fx), self._moves.shape[1]))
        for product in self._products:
            terms = product.terms
            values[terms.currency] += product.positions @ terms.leg_values(market)
        return values

    def _own_flows(self, before: Market, after: Market) -> Floats:
        totals = np.zeros((2, len(after.fx), self._moves.shape[1]))
        for product in self._products:
            for total, flows in zip(totals, product.terms.legs.flows(before, after), strict=True):
                if flows.any():
                    total[product.terms.currency] += product.positions @ flows
        return totals

    def _summed(self, own: Floats, market: Market) -> Floats:
        if not own.any():
            return np.zeros(self._moves.shape[0])
        return np.asarray(self._moves @ (own[0] if len(own) == 1 else market.fx @ own))

    def _by_currency(self, own: Floats, market: Market) -> Floats:
        return np.asarray(self._moves @ (own.T * market.fx)).T

    def scenario_values(
        self, market: Market, spreads: Floats, rates: Floats, fx: Floats | None = None
    ) -> Floats:
        """Sets × scenarios: values on the market's date with every curve fitted afresh.

        ``spreads`` is scenarios × names × tenors, ``rates`` scenarios × quotes, and ``fx`` scenarios ×
        currencies, or left out for today's. The market's defaults, hazard factors and past fixings hold in
        all of them.
        """
        market.check_quotes(spreads, rates, fx)
        values = np.zeros((self._moves.shape[0], len(rates)))
        if not values.size or not self._products:
            return values
        scenarios = market.scenarios(spreads, rates, fx)
        for terms, positions in self.by_product:
            # Walk along the longer side, so that the scattered one is the one that fits in the cache.
            held = positions.tocsc() if positions.shape[1] > positions.shape[0] else positions
            size = max(1, _BLOCK // max(*held.shape, terms.legs.parts))
            for first in range(0, len(rates), size):
                part = slice(first, first + size)
                own = held @ terms.legs.values(market, scenarios.part(part))
                if terms.currency:
                    own *= scenarios.fx[terms.currency, part]
                values[:, part] += own
        return values

    @cached_property
    def by_product(self) -> list[tuple[Terms, csr_array]]:
        """The terms of each product, and today's sets × its legs."""
        return [(product.terms, self._moves @ product.positions) for product in self._products]

    def by_asset_class(self) -> list[Self]:
        """A book of the CDS, one of the swaps and one of the FX forwards, of those that it has."""
        return list(self._asset_classes)

    @cached_property
    def _asset_classes(self) -> list[Self]:
        classes = ([product for product in self._products if product.table == table] for table in DERIVATIVES)
        return [replace(self, _products=tuple(products), _net=Latest()) for products in classes if products]

    @cached_property
    def is_held(self) -> Bools:
        """The sets that have not been closed out, and that have or have had any trade."""
        traded = np.zeros(self._moves.shape[1])
        for product in self._products:
            traded += np.diff(product.holdings.indptr)
        held: Bools = _absolute(self._moves) @ traded > 0
        return held

    def moved(self, matrix: sparray) -> Self:
        """The book in which set i holds ``matrix[i, j]`` times the positions of each old set j.

        A zero row closes a set out. A negative entry hands the position to the other party.
        """
        return replace(self, _moves=csr_array(matrix) @ self._moves)

    @property
    def contract_count(self) -> int:
        """How many distinct contracts its trades are in."""
        return sum(len(product.contracts) for product in self._products)

    def catalogue(self, market: Market) -> Catalogue:
        """The contracts that are the columns of ``net_notional``."""
        nothing, nobody, names = np.zeros(0), np.zeros(0, np.intp), len(market.names)
        columns, on_names = [(nothing, nobody, nobody, nothing, nobody, nothing)], [csr_array((0, names))]
        references: pd.Index | None = None
        earlier_legs = 0
        for product in self._products:
            terms, contracts, legs = product.terms, product.contracts, product.terms.legs
            leg, live = contracts.leg, legs.outstanding(market)[contracts.leg]
            series, currency = earlier_legs + leg, terms.notional_currency[leg]
            fx = market.fx[currency]
            earlier_legs += terms.weights.shape[1]
            if isinstance(legs, CdsLegs):
                underlying = legs.reference[leg]
                if references is None:
                    references = legs.references
                else:
                    references = references.append(legs.references).unique()
                    underlying = references.get_indexer(legs.references)[underlying]
                columns.append((live, series, underlying, fx, legs.single_name[leg], fx))
                on_names.append(legs.on_names(market, leg, np.arange(names)))
            else:
                years = days_between(market.date, contracts.maturity).clip(1) / YEAR
                risk = fx * years if product.table == "swaps" else fx
                # A swap has its own currency twice. Negative numbers keep these apart from CDS.
                pair = currency * len(market.fx) + terms.currency
                columns.append((live, -1 - series, -1 - pair, risk, np.full(len(leg), -1), fx))
                on_names.append(csr_array((len(leg), names)))
        live, series, underlying, risk, name, fx = map(np.concatenate, zip(*columns, strict=True))
        return Catalogue(live, series, underlying, risk, name, vstack(on_names, format="csr"), fx)

    def net_notional(self) -> csr_array:
        """Sets × contracts: the first party's net notional, matured or not, in each contract's own currency.

        Protection bought is positive.
        """
        return self._moves @ self._net.of(self._stacked_net, self._products)

    def _stacked_net(self) -> csr_array:
        nets = [product.net for product in self._products] or [csr_array((self._moves.shape[1], 0))]
        return hstack(nets, format="csr")

    def with_trades(self, notional: csr_array) -> Self:
        """The book with more notional, laid out as ``net_notional`` is. There may be new sets at the end."""
        traded = np.flatnonzero(np.diff(notional.indptr))
        products, first, added = [], 0, notional[traded]
        for product in self._products:
            own = slice(first, first + len(product.contracts))
            products.append(product.extended(added[:, own]))
            first = own.stop
        # Each set that has traded also holds one of the products' new rows.
        old, rows_before = self._moves.tocoo(), self._moves.shape[1]
        sets, rows = np.append(old.row, traded), np.append(old.col, rows_before + np.arange(len(traded)))
        shares = np.append(old.data, np.ones(len(traded)))
        moves = csr_array((shares, (sets, rows)), shape=(notional.shape[0], rows_before + len(traded)))
        return replace(self, _products=tuple(products), _moves=moves, _net=Latest())

    def payouts(self, market: Market, names: Ints, recovery: Floats, auctioned: Bools) -> csr_array:
        """Sets × distinct ``names``: what the first party would get if each defaulted with that recovery.

        A trade with a recovery of its own pays by that, unless its name is ``auctioned``.
        """
        paid = []
        for product in self._products:
            if isinstance(legs := product.terms.legs, CdsLegs):
                contracts = product.contracts
                triggered = legs.on_names(market, contracts.leg, names)
                contract, name = (
                    np.arange(len(contracts)).repeat(np.diff(triggered.indptr)),
                    triggered.indices,
                )
                by_own_terms = legs.own_recovery[contracts.leg[contract]] & ~auctioned[name]
                triggered.data *= np.where(by_own_terms, contracts.weight[contract], 1 - recovery[name])
                triggered.data *= market.fx[product.terms.currency]
                paid.append(self._moves @ (product.net @ triggered))
        return sum(paid[1:], paid[0]) if paid else csr_array((self._moves.shape[0], len(names)))

    def trades(self, market: Market) -> Trades:
        """The trades that have not matured, with the notional that has not defaulted."""
        nothing, none = np.zeros(0), np.zeros(0, bool)
        columns = [(np.zeros(0, np.intp), nothing, nothing, none, nothing, none)]
        for product in self._products:
            held, terms = (self._moves @ product.holdings).tocoo(), product.terms
            notional = np.abs(held.data * terms.live_notional(market)[held.col])
            live = notional > 0
            trade = held.col[live]
            years = days_between(market.date, terms.maturity[trade]).clip(0) / YEAR
            value = held.data[live] * terms.values(market)[trade]
            is_credit, is_fx = (np.full(len(trade), product.table == own) for own in ("cds", "fx_forwards"))
            columns.append((held.row[live], notional[live], years, is_credit, value, is_fx))
        return Trades(*map(np.concatenate, zip(*columns, strict=True)))

    def gross_notional(self, market: Market) -> Floats:
        """The live notional of each set, long and short added."""
        gross = np.zeros(self._moves.shape[0])
        for product in self._products:
            gross += _absolute(self._moves @ product.holdings) @ np.abs(product.terms.live_notional(market))
        return gross


def _absolute(matrix: csr_array) -> csr_array:
    # abs() would sort every row first, and a product has no duplicate entries.
    return csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)


def _holdings(system: System, table: str, sets: NettingSets, trades: int) -> csr_array:
    blocks = []
    for trade, long, short in novated(system, table):
        index, sign = sets.locate(long, short)
        blocks.append((sign, index.astype(np.int32), trade.astype(np.int32)))
    signs, rows, columns = map(np.concatenate, zip(*blocks, strict=True))
    return csr_array((signs, (rows, columns)), shape=(len(sets), trades))
