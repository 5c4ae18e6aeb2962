"""One day's market: par quotes and FX rates, and the curves that they imply."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from markets.arrays import Bools, Dates, Floats, Ints
from markets.errors import InputError
from markets.remarks import Caution
from markets.tables import System
from markets.valuation.assumptions import trade_notes
from markets.valuation.currencies import named_currencies, positions_in, reporting_currency
from markets.valuation.curves import RateCurves, quoted_curves
from markets.valuation.dates import days_between, standard_maturity
from markets.valuation.discount import DiscountCurve
from markets.valuation.fixings import Fixings, OvernightFixings
from markets.valuation.fx import ExchangeRates, exchange_rates
from markets.valuation.hazards import ParContracts
from markets.valuation.past_fixings import index_fixings, shortest_rate_fixings
from markets.valuation.quotes import latest_spreads
from markets.valuation.rate_indices import PLAIN, IndexSettings, Indices
from markets.valuation.timeline import time_under_each_hazard
from markets.wording import some

_MISS = 1e-9
"""A quote is unmet if its own contract is worth more than this share of notional."""
_FITTED = ("_fitted", "_fits")
"""What a market has worked out from its rates, and from its spreads too."""


@dataclass(frozen=True, eq=False)
class Scenarios:
    """What trades are valued on, in one scenario or in many."""

    curves: Mapping[str, DiscountCurve]
    fx: Floats
    """Currencies × scenarios."""
    spreads: Floats | None = None
    """Scenarios × names × tenors, or none for the market's own hazards."""

    def part(self, chosen: slice) -> "Scenarios":
        """Some of the scenarios."""
        curves = {name: curve.part(chosen) for name, curve in self.curves.items()}
        return Scenarios(curves, self.fx[:, chosen], None if self.spreads is None else self.spreads[chosen])


@dataclass(frozen=True, eq=False)
class DayFit:
    """The curves and hazards that some quotes give on one date."""

    date: np.datetime64
    spreads: Floats
    rates: Floats
    curves: Mapping[str, DiscountCurve]
    hazards: tuple[Floats, Floats]
    """With their misses."""


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Par spreads, rates and FX rates at the close of a day, as decimals. Curves are built when needed."""

    date: np.datetime64
    names: pd.Index
    """Reference names, sorted: the order of every per-name array."""
    recovery: Floats
    rating: NDArray[np.str_]
    asset_class: NDArray[np.str_]
    defaulted: Bools
    spread_tenors: Floats
    """In months, as are ``rate_tenors``."""
    spreads: Floats
    """Names × tenors, NaN where not quoted."""
    rate_tenors: Floats
    rates: Floats
    """The quotes of every curve, end to end. ``rate_indices`` says whose each is."""
    hazard_factors: Floats
    pillars: Ints
    """Days to the maturity of the contract that each spread tenor refers to."""
    currencies: tuple[str, ...]
    """Those in use, the reporting one first. It is ``""`` if it has no name."""
    fx: Floats
    """What a unit of each is worth in the first."""
    rate_curves: RateCurves
    opening_fx: ExchangeRates
    """The FX rates that the tables gave, and the pairs behind them."""
    _overnight: OvernightFixings
    """That of the curve with no index."""
    _fixings: Mapping[str, Fixings]
    _discounting: str
    """The name of ``curve``."""
    _assumptions: tuple[str, ...]
    _moved: bool = False
    """Whether the quotes have moved from those in the tables."""

    @classmethod
    def opening(
        cls,
        system: System,
        date: np.datetime64,
        *,
        currency: str | None = None,
        indices: Mapping[str, IndexSettings] | None = None,
    ) -> Self:
        """The market of the latest quotes on or before ``date``.

        ``currency`` is the reporting one, and may be left out if the tables name only one. ``indices`` adds
        to the built-in indices. Raises ``InputError`` for an unknown index and for a missing FX rate.
        """
        date, known = date.astype("datetime64[D]"), Indices.of(indices)
        credit, interest = latest_spreads(system, date), quoted_curves(system, date, known)
        exchange, plain = exchange_rates(system, date, currency, indices), interest[PLAIN]
        currencies = exchange.currencies
        if currencies == ("",) and not len(plain.rates):
            of_curves = sorted({known[name].currency for name in interest if name != PLAIN})
            currencies = (reporting_currency(system, None, of_curves),)
        curves = RateCurves.of(system, date, known, interest, currencies)
        fixings, on_fixings = index_fixings(system, date, curves, interest, currencies[0])
        on_rates = (note for quotes in interest.values() for note in quotes.notes)
        on_trades = trade_notes(system, date, credit, interest, curves, currencies)
        return cls(
            date=date,
            names=credit.names,
            recovery=credit.recovery,
            rating=credit.rating,
            asset_class=credit.asset_class,
            defaulted=np.zeros(len(credit.names), dtype=bool),
            spread_tenors=credit.tenors,
            spreads=credit.spreads,
            rate_tenors=np.concatenate([quotes.tenors for quotes in interest.values()]),
            rates=np.concatenate([quotes.rates for quotes in interest.values()]),
            hazard_factors=np.ones(len(credit.names)),
            pillars=_standard_pillars(date, credit.tenors),
            currencies=currencies,
            fx=exchange.values,
            rate_curves=curves,
            opening_fx=exchange,
            _overnight=shortest_rate_fixings(system, date, plain),
            _fixings=fixings,
            _discounting=curves.discounting(currencies[0]) or next(iter(curves.spans), PLAIN),
            _assumptions=(*credit.notes, *on_rates, *exchange.notes, *on_trades, *on_fixings),
        )

    @property
    def currency(self) -> str:
        """The reporting currency, or ``""`` if it has no name."""
        return self.currencies[0]

    def currencies_of(self, system: System, table: str) -> Ints:
        """Each row's position in ``currencies``. For an FX forward it is that of the notional."""
        return positions_in(self.currencies, *named_currencies(system, table, self.rate_curves.indices))

    @property
    def rate_indices(self) -> NDArray[np.str_]:
        """The index of each of the ``rates``, or ``""``."""
        spans = self.rate_curves.spans
        return np.repeat(
            np.array(list(spans), dtype=np.str_), [span.stop - span.start for span in spans.values()]
        )

    @property
    def rate_currencies(self) -> Ints:
        """The position in ``currencies`` of each of the ``rates``, or −1 if nothing is in its currency."""
        positions = np.full(len(self.rates), -1)
        for name, currency in self.rate_curves.currencies.items():
            if currency in self.currencies:
                positions[self.rate_curves.spans[name]] = self.currencies.index(currency)
        return positions

    @property
    def short_rates(self) -> Floats:
        """For each currency, the shortest quote of the curve on which it discounts, or 0 if it has none."""
        names = (self.rate_curves.discounting(currency) for currency in self.currencies)
        return np.array(
            [0.0 if name is None else self.rates[self.rate_curves.spans[name].start] for name in names]
        )

    def __repr__(self) -> str:
        return f"Market({self.date}, names={len(self.names):,}, rates={len(self.rates)})"

    def rolled(self, date: np.datetime64) -> Self:
        """The same quotes on a later date. Each index has fixed meanwhile at today's forward rates.

        The contracts behind the quotes keep their times to maturity, so trades slide down the curves a
        little every day. Standard dates would reprice CDS by six months at once on each roll date, and
        shake swaps at month ends, though no quote had moved.
        """
        date = date.astype("datetime64[D]")
        days = int(days_between(self.date, date))
        if days < 0:
            raise ValueError(f"a market cannot roll back from {self.date} to {date}")
        if days == 0:
            return self
        plain = self.rates[self.rate_curves.spans.get(PLAIN, slice(0))]
        shortest = self.rate_curves.plain.fixed.on_money_basis(plain)[0] if len(plain) else 0.0
        fixings = {
            name: past.continued(self._fitted[name if name in self._fitted else PLAIN], date)
            for name, past in self._fixings.items()
        }
        overnight = self._overnight.extended(np.full(days, shortest))
        return replace(self, date=date, _overnight=overnight, _fixings=fixings)

    def on_the_run(self) -> Self:
        """The same numbers, read as quotes for today's standard contracts, as observed quotes are."""
        pillars = _standard_pillars(self.date, self.spread_tenors)
        return replace(self.with_standard_swaps(self.rate_curves.spans), pillars=pillars)

    def with_standard_swaps(self, indices: Collection[str]) -> Self:
        """``on_the_run``, for the curves of some indices alone."""
        return replace(self, rate_curves=self.rate_curves.on(self.date, self.rate_tenors, indices))

    def quoted(
        self, *, spreads: Floats | None = None, rates: Floats | None = None, fx: Floats | None = None
    ) -> Self:
        """The market with other par quotes or FX rates, shaped as the present ones."""
        spreads = self.spreads if spreads is None else np.array(spreads, dtype=np.float64)
        new_rates = self.rates if rates is None else np.array(rates, dtype=np.float64)
        new_fx = None if fx is None or np.array_equal(fx, self.fx) else np.array(fx, dtype=np.float64)
        self.check_quotes(spreads[None], new_rates[None], None if new_fx is None else new_fx[None])
        market = self if new_fx is None else self._changed(_FITTED, fx=new_fx)
        same_rates = np.array_equal(new_rates, self.rates)
        if same_rates and np.array_equal(spreads, self.spreads, equal_nan=True):
            return market
        spreads = np.where(np.isnan(self.spreads), np.nan, spreads)
        return market._changed(
            ("_fitted",) if same_rates else (), spreads=spreads, rates=new_rates, _moved=True
        )

    def check_quotes(self, spreads: Floats, rates: Floats, fx: Floats | None = None) -> None:
        """Refuse scenarios (along the first axis) that cannot stand for this market's quotes."""
        if spreads.shape[1:] != self.spreads.shape or rates.shape != (len(spreads), len(self.rates)):
            raise ValueError(
                f"each scenario needs spreads of shape {self.spreads.shape} and {len(self.rates)} rates"
            )
        if fx is not None and (fx.shape != (len(rates), len(self.fx)) or (fx[:, 0] != 1).any()):
            raise ValueError(f"each scenario needs {len(self.fx)} FX rates, of which the first is 1")
        if fx is not None and not ((fx > 0) & (fx < np.inf)).all():
            raise InputError(f"An FX rate is zero or not finite on {self.date}. Make its move smaller.")
        usable = (spreads.min(axis=0, initial=0) >= 0) & (spreads.max(axis=0, initial=0) < np.inf)
        if (bad := (~usable & ~np.isnan(self.spreads)).any(axis=1)).any():
            raise InputError(
                f"The spreads of {some(list(self.names[bad]))} are negative or not finite on {self.date}. "
                "Make the shock or the market's moves smaller."
            )
        if not (np.abs(rates) < 10).all():
            raise InputError(f"A rate is beyond 1,000% or not finite on {self.date}. Make its move smaller.")

    def with_defaults(self, names: Bools) -> Self:
        """The market after credit events on the names marked. Their CDS are worth nothing from now on."""
        return self._changed(_FITTED, defaulted=self.defaulted | names)

    def with_hazard_factors(self, factors: Floats) -> Self:
        """The market with each name's fitted hazards multiplied. This replaces earlier factors."""
        factors = np.broadcast_to(factors, len(self.names)).astype(np.float64)
        if not (np.isfinite(factors) & (factors >= 0)).all():
            raise ValueError("hazard factors must be finite and not negative")
        return self._changed(_FITTED, hazard_factors=factors)

    def _changed(self, still_valid: tuple[str, ...], **changes: Any) -> Self:
        market = replace(self, **changes)
        vars(market).update({name: vars(self)[name] for name in still_valid if name in vars(self)})
        return market

    def discounted_on(self, curve: str) -> Self:
        """The market whose ``curve`` is that one, and whose hazards are fitted on it."""
        if curve == self._discounting:
            return self
        other = replace(self, _discounting=curve)
        vars(other).update(_fitted=self._fitted, _fits=self._fits)
        return other

    @cached_property
    def _fitted(self) -> Mapping[str, DiscountCurve]:
        return self.rate_curves.fit(self.date, self.rates[None])

    @property
    def curve(self) -> DiscountCurve:
        """Today's discount curve of the reporting currency, or the first curve if that has none."""
        return self._fitted[self._discounting]

    def curves(self, rates: Floats) -> DiscountCurve:
        """``curve`` at other rates: scenarios × quotes."""
        return self.rate_curves.fit(self.date, rates)[self._discounting]

    @property
    def today(self) -> Scenarios:
        """The market itself, as one scenario."""
        return Scenarios(self._fitted, self.fx[:, None])

    def scenarios(self, spreads: Floats, rates: Floats, fx: Floats | None = None) -> Scenarios:
        """Other quotes on the same date, each with scenarios along its first axis."""
        fx = np.broadcast_to(self.fx, (len(rates), len(self.fx))) if fx is None else fx
        return Scenarios(self.rate_curves.fit(self.date, rates), fx.T, spreads)

    def fixings(self, index: str) -> Fixings:
        """What an index has fixed at so far."""
        return self._overnight if index == PLAIN else self._fixings[index]

    @cached_property
    def valued(self) -> dict[object, Floats]:
        """The values of the legs that have been valued on it. A book that changes hands keeps its legs."""
        return {}

    @cached_property
    def _fits(self) -> dict[str, tuple[Floats, Floats]]:
        """Hazards and their misses, by the curve on which they have been fitted."""
        return {}

    @property
    def _fit(self) -> tuple[Floats, Floats]:
        if not len(self.names):
            return self.spreads, self.spreads
        if self._discounting not in self._fits:
            contracts = ParContracts.of(self.curve, self.pillars)
            hazards, misses = contracts.fit(self.spreads.T[..., None], self.recovery)
            self._fits[self._discounting] = hazards[..., 0].T, misses[..., 0].T
        return self._fits[self._discounting]

    def fit_days(self, dates: Dates, spreads: Floats, rates: Floats) -> list[DayFit]:
        """Fit the quotes that it may have once it has ``rolled`` to each date, all in one block."""
        self.check_quotes(spreads, rates)
        block = self.rate_curves.fit(self.date, rates)
        curves = [
            {name: DiscountCurve(date, own.nodes, own.logs[:, day : day + 1]) for name, own in block.items()}
            for day, date in enumerate(dates)
        ]
        hazards = misses = spreads.T
        if len(self.names):
            contracts = ParContracts.on_days([own[self._discounting] for own in curves], self.pillars)
            hazards, misses = contracts.fit(spreads.T.copy(), self.recovery)
        fits = zip(hazards.T, misses.T, strict=True)
        return [DayFit(*day) for day in zip(dates, spreads, rates, curves, fits, strict=True)]

    def adopt(self, fit: DayFit) -> bool:
        """Take one of ``fit_days`` as its own, if the quotes turned out so. Says whether they did."""
        same_spreads = np.array_equal(fit.spreads, self.spreads, equal_nan=True)
        if fit.date == self.date and same_spreads and np.array_equal(fit.rates, self.rates):
            vars(self).update(_fitted=fit.curves, _fits={self._discounting: fit.hazards})
            return True
        return False

    @property
    def hazards(self) -> Floats:
        """The annual hazard rate up to each pillar, with its factor: names × tenors."""
        return self._fit[0] * self.hazard_factors[:, None]

    @property
    def unmet(self) -> Ints:
        """Names × tenors: −1 where a quote asks for a negative hazard, 1 where none is enough, else 0."""
        misses = self._fit[1]
        return np.where(np.abs(misses) > _MISS, -np.sign(misses), 0).astype(np.intp)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and the names whose quotes the curves cannot meet."""
        if not self._fit[1].any():
            return self._assumptions
        unmet = self.unmet * ~self.defaulted[:, None]
        notes = []
        if names := list(self.names[(unmet < 0).any(axis=1)]):
            notes.append(
                f"The spreads of {some(names, 20)} fall with tenor so fast as to imply a negative chance of "
                "default. It is set to zero there, so the curve lies above those quotes."
            )
        if names := list(self.names[(unmet > 0).any(axis=1)]):
            notes.append(
                f"Some spreads of {some(names, 20)} are higher than any chance of default can explain. "
                "Default is taken to come about a day after the last tenor that is met, so the curve lies "
                "below those quotes."
            )
        # In the tables such quotes are likely mistakes, whereas a severe shock is expected to lead to some.
        return (*self._assumptions, *(notes if self._moved else map(Caution, notes)))

    def discount(self, dates: Dates, index: str | None = None) -> Floats:
        """Today's value of 1 paid on each date, on ``curve`` or on that of an ``index``."""
        curve = self.curve if index is None else self._fitted[index]
        return curve.at(np.asarray(dates, dtype="datetime64[D]"))[:, 0]

    def survival(self, dates: Dates) -> Floats:
        """The risk-neutral probability that each name is alive on each date: names × dates."""
        days = days_between(self.date, np.asarray(dates, dtype="datetime64[D]"))
        if not len(self.names):
            return np.zeros((0, len(days)))
        alive: Floats = np.exp(-self.hazards @ time_under_each_hazard(self.pillars, days).T)
        return alive * ~self.defaulted[:, None]

    def overnight_growth(self, dates: Dates) -> Floats:
        """What 1 lent overnight on each past date has grown to today, on the curve with no index."""
        return self._overnight.growth_since(dates)


def _standard_pillars(date: np.datetime64, tenors: Floats) -> Ints:
    return days_between(date, standard_maturity(date, tenors.astype(np.intp)))
