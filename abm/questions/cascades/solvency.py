"""One cascade over a system's tables."""

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, get_args

import numpy as np
import pandas as pd

from abm.questions.cascades.inputs import in_one_currency, measures_table, named, options, rows_of, stressed
from markets.arrays import Ints, sum_by
from markets.cascades import (
    BalanceSheets,
    FireSaleSettings,
    Holdings,
    SolvencySettings,
    ValuationRule,
    fire_sale_cascade,
    solvency_cascade,
)
from markets.cascades.balance_sheets import net_of
from markets.cascades.from_tables import recovery_warning
from markets.cascades.settings import CLEARING_RULES, RuleName
from markets.conversion import converted_to
from markets.errors import InputError, Problem, suggest
from markets.left_out import failed_already
from markets.remarks import Noted
from markets.resilience import Living
from markets.tables import SystemSource
from markets.wording import amount


@dataclass(frozen=True, eq=False, repr=False)
class CascadeResult(Noted):
    """Where a cascade ends."""

    institutions: pd.DataFrame
    """Each one's equity before and after, its losses by source, and the round and cause of its default."""
    resilience: float
    """The measure that ``resilience`` gives: after the shock, and before any imposed default."""
    assets: pd.DataFrame
    """With fire sales: what is sold of each asset, and its price at the end, from 1 at the start."""
    hidden_exposures: pd.DataFrame
    """The largest losses that one institution's liquidation causes another through common holdings."""
    notes: tuple[str, ...]
    """What was generated, estimated or assumed, with the ``warnings`` among them."""
    read: str = ""
    asked: Mapping[str, Any] = field(default_factory=dict)
    """The arguments that it was worked out with."""
    first_round_gap: float = math.nan
    """Under the threshold rule without fire sales: the capital that would have stopped all contagion."""

    kind: ClassVar[str] = "cascade"

    @property
    def defaults(self) -> list[str]:
        """The ids of those who fail, round by round."""
        failed = self.institutions[self.institutions["defaulted"]]
        return list(failed.sort_values("round", kind="stable")["id"])

    @property
    def rounds(self) -> pd.DataFrame:
        """How many fail in each round. Round 0 is the imposed defaults and those that the shock causes."""
        counts = self.institutions["round"].value_counts().sort_index()
        return pd.DataFrame(
            {"round": counts.index, "defaults": counts.array, "so_far": counts.cumsum().array}
        )

    @property
    def summary(self) -> dict[str, float]:
        """The number of defaults, total losses by source, and the resilience measure."""
        totals = self.institutions.filter(like="_loss").sum()
        losses = {str(source): float(total) for source, total in totals.items()}
        return {"default_count": len(self.defaults), **losses, "resilience": self.resilience}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that applies, by the name of its file."""
        tables = {
            "summary": measures_table(self.summary),
            "institutions": self.institutions,
            "rounds": self.rounds,
        }
        held = {"assets": self.assets, "hidden_exposures": self.hidden_exposures}
        return tables | held if len(self.assets) else tables

    def _in_brief(self) -> Iterable[str]:
        # Resilience is measured before any imposed default, so beside their cascade it would mislead.
        shown = {
            name: value for name, value in self.summary.items() if name != "resilience" or not self.defaults
        }
        yield measures_table(shown).to_string(index=False, float_format=amount)


def cascade(
    system: SystemSource,
    *,
    default: str | Iterable[str] = (),
    shock: float = 0.0,
    losses: Mapping[str, float] | None = None,
    rule: RuleName | ValuationRule = "threshold",
    recovery: float = 0.0,
    alpha: float | None = None,
    beta: float | None = None,
    outside_debt: Literal["equal", "senior"] = "equal",
    fire_sales: bool = False,
    leverage_limit: float | None = None,
    impact: Literal["linear", "exponential"] = "linear",
    date: dt.date | str | None = None,
    currency: str | None = None,
) -> CascadeResult:
    """Follow losses through loans, and through derivative exposures net of collateral, until nothing moves.

    Of several consistent outcomes, the one with the least losses is returned.

    Args:
        system: A folder, a workbook, a mapping of table names to DataFrames, or a ``System``.
        default: The institutions that fail at the start, and then pay only their recovery.
        shock: The share of external assets other than cash that everyone loses.
        losses: An amount that is lost at the start, by id.
        rule: ``"threshold"``, ``"eisenberg-noe"``, ``"rogers-veraart"`` or ``"debtrank"``. It can also be a
            function from (equity, balance sheets) to the share of face value that claims on each institution
            are worth.
        recovery: The share of a claim that is recovered, where the tables give none.
        alpha: Under Rogers–Veraart, the share of its external assets that a defaulter realises.
        beta: Likewise, the share of its receipts.
        outside_debt: Whether external liabilities rank ``"equal"`` with loans under a clearing rule, or
            ``"senior"``.
        fire_sales: Whether those who fail sell their holdings. Prices are solved together with the rule.
        leverage_limit: With fire sales, the assets over equity above which the living sell too.
        impact: How sales move prices: ``"linear"`` or ``"exponential"``.
        date: The day on which to value derivatives. Without it they are left out.
        currency: The reporting currency. Amounts are converted at that date's FX rates, or else the latest.

    Returns:
        A ``CascadeResult``.

    Raises:
        InputError: For bad input, with its place and the cure.

    >>> banks = pd.DataFrame({"id": ["A", "B", "C"], "type": "bank", "equity": [5, 5, 5]})
    >>> loans = pd.DataFrame({"lender": ["B", "C"], "borrower": ["A", "B"], "amount": [8, 3]})
    >>> cascade({"institutions": banks, "loans": loans}, default="A").defaults
    ['A', 'B']
    """
    valuation, name = (rule, "threshold") if callable(rule) else (None, rule)
    if name not in (known := get_args(RuleName.__value__)):
        raise InputError(Problem(f"There is no rule {name!r}. {suggest(str(name), known)}", column="rule"))
    costs = {key: value for key, value in (("alpha", alpha), ("beta", beta)) if value is not None}
    settings = options(SolvencySettings, rule=name, recovery=recovery, outside_debt=outside_debt, **costs)
    sales = options(FireSaleSettings, leverage_limit=leverage_limit, impact=impact)
    system = in_one_currency(system, currency, date)
    if not fire_sales and (leverage_limit is not None or impact != "linear"):
        raise InputError("A leverage limit and a price impact act through fire sales. Switch those on too.")
    if fire_sales and not (len(system.holdings) and len(system.assets)):
        raise InputError(
            system.problem("holdings", None, None, "Fire sales need holdings and assets tables.")
        )

    start = stressed(
        system, recovery=recovery, shock=shock, losses=losses, date=date, clearing=name in CLEARING_RULES
    )
    sheets, notes, holdings = start.sheets, start.notes, Holdings.of(system)
    notes += tuple(failed_already(system, sheets.starting_equity))
    notes += tuple(recovery_warning(system, "custom" if valuation else name, recovery))
    if name == "rogers-veraart" and len(costs) < 2:
        notes += ("Where alpha or beta is not given it is 1: default costs nothing on that side.",)
    imposed = np.zeros(system.size, dtype=bool)
    imposed[rows_of(system, [default] if isinstance(default, str) else default, "default")] = True

    prices = np.full(len(holdings.names), 1.0 - shock)
    losses_by_source = {"shock_loss": sheets.starting_equity - sheets.equity}
    if fire_sales:
        sale = fire_sale_cascade(
            sheets, holdings, prices, settings, sales, imposed=imposed, valuation=valuation
        )
        end, rounds, prices, sold = sale.cascade, sale.rounds, sale.prices, sale.share_sold
        losses_by_source["fire_sale_loss"] = sale.loss
    else:
        end = solvency_cascade(sheets, settings, imposed=imposed, valuation=valuation)
        rounds, sold = end.rounds, np.zeros(system.size)

    table = named(
        system,
        equity=sheets.starting_equity,
        **losses_by_source,
        credit_loss=end.loss,
        equity_after=end.equity,
        defaulted=end.defaulted,
        round=pd.Series(rounds, dtype="Int64").mask(rounds < 0).array,
        cause=np.select([imposed, rounds == 0, end.defaulted], ["imposed", "insolvent", "contagion"], ""),
    )
    if name in CLEARING_RULES:
        paid = sheets.debts * (1 - end.written_down)
        if outside_debt == "senior":
            estate = settings.alpha * np.maximum(end.sheets.external_assets, 0)
            estate += settings.beta * net_of(sheets.claims.lent, end.loss)
            outside = np.minimum(sheets.external_liabilities, np.where(end.defaulted, estate, np.inf))
            paid = outside + sheets.claims.borrowed * (1 - end.written_down)
        table = table.assign(owed=sheets.debts, paid=paid)
    elif name == "debtrank":
        table["stress"] = end.written_down
    if fire_sales:
        table["share_sold"] = sold
    asked = {
        "default": system.ids[imposed].tolist(),
        "shock": shock,
        "losses": dict(losses or {}),
        "rule": "custom" if valuation else name,
        **settings.model_dump(include={"recovery", "alpha", "beta", "outside_debt"}),
        "fire_sales": fire_sales,
        "leverage_limit": leverage_limit,
        "impact": impact,
        "date": date and str(date),
        "currency": converted_to(system) or currency,
        "unit": system.money.label,
    }
    by_thresholds = asked["rule"] == "threshold" and not fire_sales
    return CascadeResult(
        table,
        Living.of(sheets).resilience,
        **holdings.tables(system.ids, holdings.supply(sold), prices),
        notes=notes,
        read=system.summary,
        asked=asked,
        first_round_gap=_first_round_gap(sheets, rounds) if by_thresholds else math.nan,
    )


def _first_round_gap(sheets: BalanceSheets, rounds: Ints) -> float:
    """What the first round lacks to bear the trigger's defaults. Without it no later round comes."""
    at_risk = sheets.at_risk
    lost = sum_by(at_risk.lender, at_risk.amount * (rounds[at_risk.borrower] == 0), at_risk.size)
    return float((lost - sheets.equity)[rounds == 1].sum())
