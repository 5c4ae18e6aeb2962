"""The large-system limit of a generated economy."""

from collections.abc import Iterator

import numpy as np

from markets.arrays import Floats
from markets.credit.limit import Method, Outcome, Position, Sector, solve_limit
from markets.credit.payoffs import LossType, Terms
from markets.credit.settings import Correlation, CreditSettings
from markets.credit.wealth_test import check_factors
from markets.errors import InputError, Problem
from markets.generators.economy import EconomySettings

_HELD = {
    "direct": LossType.DIRECT,
    "loan": LossType.UNHEDGED_LOANS,
    "hedged": LossType.HEDGED_LOANS,
    "speculative": LossType.SPECULATIVE_BOUGHT,
}
_SOLD = {"hedged": LossType.HEDGES_SOLD, "speculative": LossType.SPECULATIVE_SOLD}


def credit_terms(credit: CreditSettings, economy: EconomySettings | None) -> tuple[Correlation, float]:
    """ρ and the variance of fees: those of ``[credit]``, else the economy's, else Basel's ρ and none."""
    rho: Correlation = "basel" if economy is None else economy.rho
    variance = 0.0 if economy is None else economy.fee_variance
    return (
        rho if credit.rho is None else credit.rho,
        variance if credit.fee_variance is None else credit.fee_variance,
    )


def economy_limit(
    economy: EconomySettings,
    macro: Floats,
    *,
    credit: CreditSettings | None = None,
    months: int = 12,
    method: Method = "exact",
) -> dict[str, Outcome]:
    """Each sector's fate for each value of ``macro``. CCPs and collateralised trades are left out."""
    credit = credit or CreditSettings()
    rho, fee_variance = credit_terms(credit, economy)
    check_factors(credit, {*economy.sectors, *map(economy.type_of, economy.sectors)})
    values = []
    for name, factor in credit.factors.items():
        if factor.value is None:
            cure = "The limit draws only the macro factor. Give this factor a value, or simulate with `run`."
            raise InputError(Problem(cure, column=f"credit.factors.{name}.value"))
        values.append(factor.value)
    sectors = {}
    for name, sector in economy.sectors.items():
        if (kind := economy.type_of(name)) != "ccp":
            loadings = np.array([factor.loading(name, kind) for factor in credit.factors.values()])
            shift, variance = float(loadings @ np.array(values)), float(loadings @ loadings)
            sectors[name] = Sector(sector.wealth, rho, sector.degree_tail, shift, variance)
    terms = Terms(economy.interest, economy.fee, fee_variance)
    return solve_limit(sectors, list(_positions(economy)), terms, macro, months=months, method=method)


def _positions(economy: EconomySettings) -> Iterator[Position]:
    """Both sides of every link."""
    for link in economy.links:
        mean, spread = link.size
        yield Position(_HELD[link.kind], link.holder, link.on, link.seller, mean, spread**2)
        if link.seller is not None:
            # The same contracts are shared among the sellers, however many they are.
            crowding = economy.sectors[link.holder].count / economy.sectors[link.seller].count
            sold = crowding * mean, crowding * spread**2
            yield Position(_SOLD[link.kind], link.seller, link.on, link.holder, *sold)
        if link.reverse:
            yield Position(LossType.DIRECT, link.on, link.holder, None, link.reverse[0], link.reverse[1] ** 2)
