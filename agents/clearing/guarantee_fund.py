"""Members' prefunded contributions to their CCPs."""

import numpy as np
from scipy import sparse

from agents.clearing.memberships import Memberships
from agents.clearing.rulebook import CcpSettings
from markets.arrays import Floats, Ints, sum_by
from markets.errors import InputError, Problem, suggest
from markets.margin import Exposure, MarginSettings
from markets.tables import System
from markets.tables.roles import is_type
from markets.wording import amount, count, some


def opening_contributions(
    exposure: Exposure, members: Memberships, margin: Floats, model: MarginSettings, settings: CcpSettings
) -> Floats:
    """The contribution on each netting set, which is zero except on members' accounts.

    A fund is split in proportion to the margin that members and their clients post, or equally if they
    post none. Members' own ``guarantee_fund`` entries take the place of that split.
    """
    system, contributions = exposure.system, np.zeros(len(exposure.sets))
    _check_rules(exposure, members, settings)
    for ccp in members.ccps:
        id, accounts = system.ids[ccp], members.at(ccp)
        rules, posted = settings.rules_of(id), margin[members.side[accounts], accounts]
        own = accounts[members.is_member[accounts]]
        weights = sum_by(members.answerable(accounts), posted, len(contributions))[own]
        weights = weights / weights.sum() if weights.any() else np.ones(len(own)) / max(len(own), 1)
        given = None if rules.fund == "sized" else given_contributions(system, members, ccp, weights)
        if given is None and rules.fund == "given":
            cure = f'{id} has no guarantee_fund in institutions. Fill it in, or choose "sized".'
            raise InputError(Problem(cure, column="ccp.fund"))
        if given is None:
            changes = exposure.changes(model.horizon_days, model.lookback_days)[accounts]
            losses = rules.stress_factor * changes * (2 * members.side[accounts] - 1)[:, None]
            size = largest_losses(losses, posted, members.answerable(accounts), rules.cover)
            paid_in = size * weights
            basis = (
                f"sized to cover the stress losses of its largest {count(rules.cover, 'member')} beyond "
                f"their margin, at {rules.stress_factor:g} times the worst "
                f"{count(model.horizon_days, 'day')} of the look-back"
            )
        else:
            _refuse_sizing_keys(id, rules)
            paid_in, basis = given, "given in the tables"
        contributions[own] = rules.fund_scale * paid_in
        scaled = "" if rules.fund_scale == 1 else f", times {rules.fund_scale:g}"
        exposure.note(f"The guarantee fund of {id} is {amount(contributions[own].sum())}: {basis}{scaled}.")
    return contributions


def largest_losses(losses: Floats, margin: Floats, answerable: Ints, cover: int) -> float:
    """The most that any ``cover`` members lose in one scenario, beyond the margin on each account.

    ``losses`` is accounts × scenarios. One account's gain or spare margin never covers another's loss.

    >>> losses = np.array([[9.0, 0], [0, 8], [3, 6]])
    >>> largest_losses(losses, np.array([1.0, 1, 1]), np.arange(3), 2)
    12.0
    """
    member = np.unique(answerable, return_inverse=True)[1]
    joined = sparse.csr_array((np.ones(len(member)), (member, np.arange(len(member)))))
    by_member = joined @ np.maximum(losses - margin[:, None], 0)
    return float(np.sort(by_member, axis=0)[-cover:].sum(axis=0).max())


def given_contributions(system: System, members: Memberships, ccp: int, weights: Floats) -> Floats | None:
    """What the tables say that each of a CCP's members has paid in, or None if they are silent.

    A member of several CCPs splits its entry equally among them.
    """
    given = system.numbers("institutions", "guarantee_fund")
    holders = members.holder[members.is_member & (members.ccp == ccp)]
    own = given[holders] / np.bincount(members.holder[members.is_member], minlength=system.size)[holders]
    if np.isnan(given[ccp]):
        return None if np.isnan(own).all() else np.nan_to_num(own)
    paid_in: Floats = np.where(np.isnan(own), given[ccp] * weights, own)
    if not np.isclose(total := paid_in.sum(), given[ccp], rtol=1e-6):
        cure = f"The members' contributions add up to {total:g}. Give the fund or the contributions alone."
        raise InputError(system.problem("institutions", ccp, "guarantee_fund", cure))
    return paid_in


def _refuse_sizing_keys(id: str, rules: CcpSettings) -> None:
    for key in ("cover", "stress_factor"):
        if rules.fund is None and getattr(rules, key) != getattr(CcpSettings(), key):
            cure = (
                f"this key has no effect on {id}, whose fund the tables give. "
                'Set ccp.fund = "sized" (in the baseline too, when comparing), or use ccp.fund_scale.'
            )
            raise InputError(Problem(cure, column=f"ccp.{key}"))


def _check_rules(exposure: Exposure, members: Memberships, settings: CcpSettings) -> None:
    system = exposure.system
    ccps = list(system.ids[is_type(system, "ccp")])
    if unknown := [id for id in settings.by_id if id not in ccps]:
        raise InputError(
            *(Problem(f"{id!r} is not a CCP. {suggest(id, ccps)}", column="ccp.by_id") for id in unknown)
        )
    if not members.ccps and settings != CcpSettings():
        exposure.note("Nothing is cleared, so the keys of [ccp] have no effect.")
    for ccp in members.ccps:
        costly = settings.rules_of(id := system.ids[ccp]).auction_cost_bp
        if costly and not exposure.book.gross_notional(exposure.market)[members.at(ccp)].any():
            exposure.note(f"{id} clears no CDS or swaps, so ccp.auction_cost_bp has no effect on it.")
    alone = np.unique(members.holder[(members.ccp >= 0) & ~members.is_member & (members.house < 0)])
    if len(alone):
        exposure.note(
            "These clear at a CCP without being its members or clearing through one, so nobody guarantees "
            f"them: {some(list(system.ids[alone]))}."
        )
