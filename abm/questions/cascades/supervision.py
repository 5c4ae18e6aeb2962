"""How resilient a system is, who makes it fragile, and what capital would mend it."""

import datetime as dt
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from abm.questions.cascades.inputs import (
    in_one_currency,
    links_table,
    measures_table,
    named,
    options,
    stressed,
)
from markets.cascades import BalanceSheets, fail_each
from markets.cascades.from_tables import has_external_assets
from markets.conversion import converted_to
from markets.remarks import Caution, Noted
from markets.resilience import (
    Living,
    critical_loss,
    empirical_resilience,
    fragility,
    skeleton,
    targeted_capital,
)
from markets.settings import Fraction, Settings
from markets.tables import SystemSource
from markets.wording import amount, some

if TYPE_CHECKING:
    from markets.resilience import LargeNetwork

FEW, TOO_FEW = 1000, 100
"""Under so many institutions the large-network limits are only a rough guide, and then none."""
WIDESPREAD = 0.1
"""The share of all institutions beyond which one failure's cascade belies a positive measure."""
ON_THE_LIMITS = "The limits are those of a large network"
_LIMITS = ("amplification", "cascade_size", "global_cascade_probability", "contagion_threshold")
_NOT_SUFFICIENT = (
    "A positive measure is necessary for safety, not sufficient: here one failure can still bring down over "
    "a tenth of all institutions."
)
_NEVER_CRITICAL = (
    "Few institutions here both borrow and lend, so the measure would stay positive with every link "
    "contagious. It cannot show how large a shock the system bears: use a cascade for that."
)
_RUINED = (
    "Most of the system, by assets, fails before any further default. The few survivors would look resilient "
    "for want of links, so all who had equity before the shock stay in the measure, and what another's "
    "failure causes is counted on top of those defaults."
)


class _Options(Settings):
    recovery: Fraction
    initial: Fraction
    target: Annotated[float, Field(ge=0, lt=1)]


@dataclass(frozen=True, eq=False, repr=False)
class ResilienceResult(Noted):
    """A network's resilience to small shocks, after Minca (2011), chapters III and IV."""

    summary: dict[str, float]
    """The measures of the whole network."""
    institutions: pd.DataFrame
    """Each one's part in the fragility, what its failure sets off and its extra capital, worst first."""
    contagious_links: pd.DataFrame
    """The skeleton: exposures, net of recovery, that exceed the lender's equity."""
    limit: "LargeNetwork"
    """A large random network with the same degrees, exposures and equities."""
    notes: tuple[str, ...]
    """What was generated, estimated or assumed, with the ``warnings`` among them."""
    read: str = ""
    asked: Mapping[str, Any] = field(default_factory=dict)
    """The arguments that it was worked out with."""

    kind: ClassVar[str] = "resilience"

    @cached_property
    def cluster_sizes(self) -> pd.DataFrame:
        """The chance, in the limit, that one random default brings down that many, itself included."""
        chances = self.limit.cluster_sizes()
        return pd.DataFrame({"size": np.arange(1, len(chances) + 1), "probability": chances})

    @cached_property
    def amplification(self) -> pd.DataFrame:
        """Defaults per initial default by its number of creditors: in the limit, and on this network."""
        living = self.institutions[~self.institutions["failed"]]
        groups = (living["defaults_caused"] + 1).groupby(living["creditors"])
        table = groups.agg(institutions="size", this_network="mean").reset_index()
        return table.assign(limit=[self.limit.amplification(degree) for degree in table["creditors"]])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its file."""
        names = ("institutions", "contagious_links", "cluster_sizes", "amplification")
        return {"summary": measures_table(self.summary), **{name: getattr(self, name) for name in names}}

    def _in_brief(self) -> Iterable[str]:
        small = len(self.institutions) < TOO_FEW
        shown = {name: value for name, value in self.summary.items() if not (small and name in _LIMITS)}
        yield measures_table(shown).to_string(index=False, float_format=amount)


def resilience(
    system: SystemSource,
    *,
    shock: float = 0.0,
    losses: Mapping[str, float] | None = None,
    recovery: float = 0.0,
    target: float = 0.0,
    initial: float = 0.001,
    date: dt.date | str | None = None,
    seed: int = 1,
    currency: str | None = None,
) -> ResilienceResult:
    """Measure a network's resilience under the threshold rule, rank its institutions and price the cure.

    Those who have failed after the shock are left out, and claims on them are worth their recovery.

    Args:
        system: A folder, a workbook, a mapping of table names to DataFrames, or a ``System``.
        shock: The share of external assets other than cash that everyone loses first.
        losses: An amount that is lost first, by id.
        recovery: The share of a claim that is recovered, where the tables give none.
        target: The extra capital is what lifts the measure above this.
        initial: The share of institutions whose random default starts the limiting cascade.
        date: The day on which to value derivatives. Without it they are left out.
        seed: Seeds the random draws.
        currency: The reporting currency, where the tables have several.

    Returns:
        A ``ResilienceResult``.

    Raises:
        InputError: For bad input, with its place and the cure.

    >>> banks = pd.DataFrame({"id": ["A", "B"], "type": "bank", "equity": [5, 7]})
    >>> loans = pd.DataFrame({"lender": ["A", "B"], "borrower": ["B", "A"], "amount": [8, 8]})
    >>> summary = resilience({"institutions": banks, "loans": loans}).summary
    >>> summary["resilience"], summary["targeted_capital"]
    (0.0, 1.0)
    """
    options(_Options, recovery=recovery, initial=initial, target=target)
    system = in_one_currency(system, currency, date)
    start = stressed(system, recovery=recovery, shock=shock, losses=losses, date=date, clearing=False)
    sheets, living = start.sheets, Living.of(start.sheets)
    network, equity, measure = living.at_risk, living.equity, living.resilience
    from markets.resilience import LargeNetwork  # it loads scipy's solvers, which a cascade can do without

    contagious, limit = skeleton(network, equity), LargeNetwork.like(network, equity, seed=seed)

    sized = bool(has_external_assets(system).all())
    base = (sheets.assets if sized else sheets.claims.lent)[living.measured]
    rise = max(0.0, -critical_loss(network, equity, base, target=target))
    fatal = shock + critical_loss(network, equity, start.risky_assets[living.measured])
    extra = targeted_capital(network, equity, target=target)
    defaults, caused = fail_each(network, equity)
    parts = fragility(network, equity)
    summary = {
        "resilience": measure,
        "default_count": np.count_nonzero(living.failed),
        "failed_before_shock": np.count_nonzero(living.failed_before),
        "links": len(network),
        "contagious_links": len(contagious),
        "susceptibility": 1 + fail_each(contagious, np.maximum(equity, 1e-300))[0].mean(),
        "largest_cascade": 1 + defaults.max(),
        "amplification": limit.amplification(),
        "cascade_size": limit.cascade_size(initial),
        "global_cascade_probability": limit.global_cascade_probability(),
        "contagion_threshold": limit.contagion_threshold(),
        "critical_shock": (max(fatal, 0.0) if fatal <= 1 else math.inf) if sized else math.nan,
        "critical_equity_loss": max(critical_loss(network, equity, np.maximum(equity, 0)), 0.0),
        "critical_capital_ratio": max(0.0, -critical_loss(network, np.zeros(network.size), base)),
        "targeted_capital": extra.sum(),
        "uniform_capital": rise * base.sum(),
        "uniform_rise": rise,
    }
    columns = {
        "creditors": network.creditors,
        "contagious_links": contagious.debtors,
        "fragility": parts / (parts.sum() or 1),
        "defaults_caused": defaults,
        "loss_caused": caused,
        "extra_capital": extra,
        "uniform_capital": rise * base,
    }
    table = named(
        system,
        equity=living.equity_left,
        **{name: living.for_everyone(values) for name, values in columns.items()},
        failed=living.failed,
    )
    # Many failures can set off one and the same cascade. Of those, the largest debtor comes first.
    share_lost = np.round(table["loss_caused"] / (caused.max() or 1), 9)
    borrowed = living.for_everyone(network.borrowed)
    order = np.lexsort((-borrowed, -share_lost, -table["defaults_caused"], living.failed))
    notes = (
        *start.notes,
        *_on_the_failed(system.ids, sheets, living),
        *_on_the_measure(living, sized=sized, most_defaults=int(defaults.max())),
    )
    return ResilienceResult(
        {name: np.asarray(value).item() for name, value in summary.items()},
        table.iloc[order].reset_index(drop=True),
        links_table(system.ids[living.measured], contagious),
        limit,
        notes,
        system.summary,
        {"shock": shock, "losses": dict(losses or {}), "recovery": recovery, "target": target}
        | {
            "date": date and str(date),
            "currency": converted_to(system) or currency,
            "unit": system.money.label,
        },
    )


def _on_the_failed(ids: pd.Index, sheets: BalanceSheets, living: Living) -> Iterator[str]:
    """Who is left out. Whom they bring down goes unnamed, since it differs between an ensemble's networks."""
    left_out = "are left out with any whom they bring down, and claims on them are worth their recovery"
    if (already := living.failed_before & ~living.measured).any():
        yield Caution(
            f"There is no equity at {some(list(ids[already]))} before any shock. Resilience is measured "
            f"among the living: those with no equity {left_out}."
        )
    if living.ruined:
        yield Caution(_RUINED)
    elif (struck := (sheets.equity <= 0) & ~living.failed_before).any():
        note = f"The shock leaves no equity at {some(list(ids[struck]))}. Those with no equity {left_out}."
        if living.resilience > 0 >= empirical_resilience(sheets.at_risk, sheets.equity):
            yield Caution(f"{note} With them in it, the measure would not be positive.")
        else:
            yield note


def _on_the_measure(living: Living, *, sized: bool, most_defaults: int) -> Iterator[str]:
    network = living.at_risk
    if not sized:
        yield (
            "Not everyone's total assets are given. So capital ratios are to interbank assets, and no shock "
            "to other assets is tried."
        )
    if living.resilience > 0 and most_defaults > max(WIDESPREAD * network.size, 1):
        yield _NOT_SUFFICIENT
    if len(network) and empirical_resilience(network, np.zeros(network.size)) > 0:
        yield _NEVER_CRITICAL
    if (size := len(living.measured)) < FEW:
        yield f"{ON_THE_LIMITS}, and only a rough guide to one of {size}."
