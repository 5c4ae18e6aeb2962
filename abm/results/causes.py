"""Defaults in the order of cause, and the loss that lies behind each."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from markets.arrays import Ints, sum_by

_SLACK, _NEARLY_ALL = 1e-9, 0.99


def in_order_of_cause(defaults: pd.DataFrame, losses: pd.DataFrame) -> pd.DataFrame:
    """``defaults`` with its waves split, so that each comes after those whose failure it took.

    One equilibrium declares all its defaults at once. Among them, the first wave would have failed even if
    the others had paid, the second fails on what the first did not pay, and so on. In a wave the largest
    gap comes first.
    """
    declared, rounds = defaults["wave"].to_numpy(), _rounds(defaults, losses)
    order = np.lexsort((-defaults["gap"].to_numpy(), rounds, declared))
    begins_a_wave = (np.diff(declared[order], prepend=-1) != 0) | (np.diff(rounds[order], prepend=-1) != 0)
    return defaults.iloc[order].assign(wave=np.cumsum(begins_a_wave) - 1).reset_index(drop=True)


def main_causes(defaults: pd.DataFrame, losses: pd.DataFrame) -> pd.DataFrame:
    """What brought each defaulter down, by ``id``. Imposed defaults have no row.

    It was ``knocked_on`` if it would have survived without what others passed to it, and then the
    ``channel`` is the largest of those. Otherwise it is the largest of all. ``counterparty`` passed on
    most in that channel, and ``alone`` says that nobody else passed on anything to speak of.
    """
    keys, failed = ["id", "channel", "counterparty"], defaults.set_index("id")
    sums = _fatal_losses(defaults, losses).groupby(keys, dropna=False, as_index=False)[["amount"]].sum()
    sums["counterparty"] = sums["counterparty"].mask(sums["counterparty"] == sums["id"])
    own, other = (failed.reindex(sums[side]).set_axis(sums.index) for side in ("id", "counterparty"))
    # A day's payments are settled at once, so even the first to fail are left unpaid by the last.
    no_earlier = (other["day"] == own["day"]) & (other["wave"] >= own["wave"])
    in_return = (sums["channel"] == "missed payment") & no_earlier
    sums["gap"] = own["gap"] - (sums["amount"] * in_return).groupby(sums["id"]).transform("sum")
    sums = sums[(sums["amount"] > 0) & ~in_return]
    passed_on = sums["counterparty"].notna() | (sums["channel"] == "fire sales")
    from_others = (sums["amount"] * passed_on).groupby(sums["id"]).transform("sum")
    decisive = passed_on & (from_others >= (1 - _SLACK) * sums["gap"])
    whole = sums.groupby(["id", "channel"])["amount"].transform("sum")
    sums = sums.assign(knocked_on=decisive, whole=whole, alone=sums["amount"] > _NEARLY_ALL * whole)
    ranked = sums.sort_values(["knocked_on", "whole", "amount"], ascending=False, kind="stable")
    return ranked.drop_duplicates("id").set_index("id")[["channel", "counterparty", "knocked_on", "alone"]]


def failed_through_others(tables: Mapping[str, pd.DataFrame]) -> pd.Index:
    """The ids of those that contagion brought down. One that could not pay, could have if paid in full."""
    defaults = tables["defaults"]
    causes = main_causes(defaults, tables["losses"])
    own = tables["institutions"].set_index("id").loc[causes.index]
    could_not_pay = causes.index.isin(defaults["id"][defaults["cause"] == "illiquid"]) & (own["stress"] > 0)
    return causes.index[causes["knocked_on"].mask(could_not_pay, own["initial_stress"] == 0)]


def _fatal_losses(defaults: pd.DataFrame, losses: pd.DataFrame) -> pd.DataFrame:
    """The losses that each defaulter took while alive, of what it ran out of: cash, or equity."""
    illiquid, insolvent = (defaults["id"][defaults["cause"] == cause] for cause in ("illiquid", "insolvent"))
    of_cash = losses["id"].isin(illiquid) & losses["effect"].isin(["cash", "both"])
    of_equity = losses["id"].isin(insolvent) & losses["effect"].isin(["equity", "both"])
    return losses[of_cash | of_equity]


def _rounds(defaults: pd.DataFrame, losses: pd.DataFrame) -> Ints:
    """Each default's place among those that were declared with it, from 0."""
    ids, size = pd.Index(defaults["id"]), len(defaults)
    day, wave, gap = (defaults[column].to_numpy() for column in ("day", "wave", "gap"))
    passed_on = _fatal_losses(defaults, losses[losses["counterparty"].notna() & (losses["amount"] > 0)])
    victim, culprit = ids.get_indexer(passed_on["id"]), ids.get_indexer(passed_on["counterparty"])
    together = (culprit >= 0) & (wave[culprit] == wave[victim]) & (culprit != victim)
    # One that pays late without failing, such as a CCP in grace, passes on what the first round did not pay.
    late = (passed_on["channel"] == "missed payment").to_numpy() & (
        (culprit < 0) | (wave[culprit] > wave[victim])
    )
    counted = (together | late) & (passed_on["day"].to_numpy() == day[victim])
    victim, culprit, late = victim[counted], culprit[counted], late[counted]
    lost = passed_on["amount"].to_numpy()[counted]

    rounds, now = np.full(size, -1), 0
    while (waiting := rounds < 0).any():
        yet_to_come = np.where(late, now == 0, waiting[culprit])
        spared = sum_by(victim, lost * yet_to_come, size)
        falls = waiting & ((spared == 0) | (gap - spared > _SLACK * gap))
        # Where each of the rest needs another's failure, they fall together.
        rounds[falls if falls.any() or now == 0 else waiting] = now
        now += 1
    return rounds
