"""The tables of a comparison that the terminal, the charts and the report all show."""

from dataclasses import dataclass

import pandas as pd

from experiments.montecarlo.cases import BASELINE
from experiments.policy.comparison import SELF_FUNDED_TABLE, Comparison
from experiments.policy.effects import (
    FIRE_SALE_LOSS,
    HARMS,
    OTHER_COSTS,
    REPO_COLLATERAL,
    SELF_FUNDED_SIDE,
    WITH_OUTSIDE_MONEY,
    cost_of,
    differing,
    other_costs,
)
from experiments.wording import signed, with_interval

COSTS = {
    "initial_margin": "margin",
    "guarantee_fund": "fund",
    "buffers": "cash",
    REPO_COLLATERAL: "repo collateral",
    "tied_up": "tied up",
    **{noun: noun for noun in OTHER_COSTS},
}
BENEFITS = {"shortfall": "missed payments", "default_count": "defaults"}
SALES = {"holdings_sold": "sold", FIRE_SALE_LOSS: "fire-sale losses"}
"""Further benefits, which are shown where sales move prices."""
COST = "Extra cost is all that a policy asks for in collateral, cash, new capital and public support."
MISSED = "Missed payments, or the shortfall, are those that initial margin does not make good."
NO_POLICY, AS_IT_STANDS = "no policy", "nothing is changed"
GAINING = (
    "To gain is to default less, be left less unpaid or lose less equity. A change counts only above 1% of "
    "the "
    "figure and 0.1% of the institution's equity (or its cash and collateral, if more)."
)


@dataclass(frozen=True, eq=False)
class Side:
    """One of a comparison's two answers."""

    label: str
    """Who pays, or nothing if that changes no answer."""
    names: list[str]
    """The policies of which it has something to say, without the baseline."""
    policies: pd.DataFrame
    differences: pd.DataFrame
    by_type: pd.DataFrame

    def title(self, words: str) -> str:
        """A heading that says which answer it is over."""
        return f"{words} ({self.label})" if self.label else words

    @property
    def shown(self) -> pd.DataFrame:
        """The rows of ``policies`` for the baseline and ``names``."""
        return self.policies[self.policies["policy"].isin([BASELINE, *self.names])]


def sides(comparison: Comparison) -> list[Side]:
    """The answer with outside money, and then the self-funded one if it differs for any policy.

    Changes of assumption are not policies, and are left out.
    """

    def table(name: str) -> pd.DataFrame:
        rows = comparison.tables[name]
        return rows[~rows["policy"].isin(comparison.totals.get("assumptions", ()))]

    policies, differences, by_type = map(table, ("policies", "differences", "by_type"))
    names = policies["policy"].iloc[1:].tolist()
    if SELF_FUNDED_TABLE not in comparison.tables:
        # A comparison that the first release saved has one answer, and no total of its costs.
        policies = policies.assign(cost=cost_of(policies))
        costs = pd.DataFrame({"policy": names, "outcome": "cost", "change": extra_cost(policies).iloc[1:]})
        return [Side("", names, policies, pd.concat([differences, costs]), by_type)]
    own = [table(SELF_FUNDED_TABLE + name) for name in ("", "_differences", "_by_type")]
    if not (twice := differing(differences, own[1])):
        return [Side("", names, policies, differences, by_type)]
    return [
        Side(WITH_OUTSIDE_MONEY, names, policies, differences, by_type),
        Side(SELF_FUNDED_SIDE, twice, *own),
    ]


def has_fire_sales(policies: pd.DataFrame) -> bool:
    """Whether sales move prices under any policy, or in the baseline."""
    return FIRE_SALE_LOSS in policies and bool(policies[FIRE_SALE_LOSS].any())


def cost_legend(policies: pd.DataFrame) -> str:
    """What the costs and benefits of these policies mean."""
    said = [COST]
    if (extra_cost(policies) < 0).any():
        said.append("A negative cost is a saving.")
    if REPO_COLLATERAL in policies:
        said.append("A minimum haircut costs the further collateral that it asks for.")
    if "capital_in_cash" in policies:
        said.append("New capital that is held as cash counts once.")
    if "recapitalised" in policies and policies["recapitalised"].nunique() > 1:
        said.append("Sponsors' capital counts as it is drawn, so a saving on it comes only with this shock.")
    if "central_bank_loans" in policies or "central_bank_purchases" in policies:
        said.append(
            "Public support is what is paid out, with the central bank's loans and purchases in full."
        )
    if has_fire_sales(policies):
        said.append("Losses from fire sales are what they take off all holdings, before prices recover.")
    return " ".join(said)


def extra_cost(policies: pd.DataFrame) -> pd.Series:
    """Each policy's cost beyond that of the baseline, which is the first."""
    extra = policies["cost"] - policies["cost"].iloc[0]
    return pd.Series(extra.where(extra.abs() > 1e-12 * policies["cost"], 0.0))


def costs_by_kind(policies: pd.DataFrame) -> pd.DataFrame:
    """The costs that any policy has, and their sum beyond the baseline's, labelled."""
    labels, policies = COSTS | {"unfunded": "unfunded"}, policies.assign(**other_costs(policies))
    costs = {name: label for name, label in labels.items() if name in policies and policies[name].any()}
    columns = {"policy": "policy"} | costs | {"cost": "extra cost"}
    return policies.assign(cost=extra_cost(policies))[list(columns)].rename(columns=columns)


def paired_changes(differences: pd.DataFrame, order: list[str]) -> pd.DataFrame:
    """The change in cost and each benefit with its interval, as text, for the policies in ``order``."""
    changes, cells = differences.set_index("policy"), {"policy": order}
    outcomes = {"cost": "extra cost", **BENEFITS}
    if changes["change"][changes["outcome"] == FIRE_SALE_LOSS].any():
        outcomes[FIRE_SALE_LOSS] = HARMS[FIRE_SALE_LOSS]
    for outcome, label in outcomes.items():
        rows = changes[changes["outcome"] == outcome][["change", "low", "high"]].reindex(
            order, fill_value=0.0
        )
        cells[label] = [with_interval(row, signed) for row in rows.to_numpy()]
    return pd.DataFrame(cells)
