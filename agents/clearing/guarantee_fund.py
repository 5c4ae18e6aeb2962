"""Members' prefunded contributions to their CCPs."""

from collections.abc import Callable, Iterable
from operator import itemgetter

import numpy as np
from scipy import sparse

from agents.clearing.memberships import Memberships
from agents.clearing.rulebook import CcpSettings
from markets.arrays import Floats, Ints, sum_by
from markets.errors import InputError, Problem, suggest
from markets.margin import Exposure, MarginSettings
from markets.remarks import Caution
from markets.tables import System
from markets.tables.roles import is_type
from markets.valuation import Market
from markets.wording import count, some, the_ccp

type Stresses = Callable[[CcpSettings], Iterable[tuple[str, Market]]]
"""The stressed markets that a CCP's rules name, each after words for it."""

_STRESS_KEYS = ("cover_shocks", "stress_scenarios", "floor_share")
NEGLIGIBLE = 0.01
"""A sized fund below this share of its CCP's margin draws a warning."""
FUND_CURE = (
    "Give the real fund under guarantee_fund, or size it on harsher stress with ccp.cover_shocks = true or "
    "ccp.stress_scenarios, and set a floor such as ccp.floor_share = 0.1."
)


def opening_contributions(
    exposure: Exposure,
    members: Memberships,
    margin: Floats,
    model: MarginSettings,
    settings: CcpSettings,
    stresses: Stresses,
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
            size, basis = _sized(exposure, members, accounts, posted, model, rules, stresses(rules))
            paid_in = size * weights
            if _has_business(exposure, ccp, accounts):
                _warn_if_negligible(exposure, id, size, float(posted.sum()), rules)
        else:
            _refuse_sizing_keys(id, rules)
            asked = {*settings.changed_keys, *settings.by_id.get(id, ())}
            if any(key in asked and getattr(rules, key) for key in _STRESS_KEYS):
                exposure.note(f"The fund of {id} is given, so no stress scenario or floor changes it.")
            paid_in, basis = given, "" if rules.fund_scale == 1 else "given in the tables"
        contributions[own] = rules.fund_scale * paid_in
        scaled = "" if rules.fund_scale == 1 else f", times {rules.fund_scale:g}"
        fund = f"The guarantee fund of {the_ccp(id)} is {system.money(contributions[own].sum())}"
        exposure.note(f"{fund}: {basis}{scaled}." if basis else f"{fund}.")
    return contributions


def _sized(
    exposure: Exposure,
    members: Memberships,
    accounts: Ints,
    posted: Floats,
    model: MarginSettings,
    rules: CcpSettings,
    stresses: Iterable[tuple[str, Market]],
) -> tuple[float, str]:
    """The largest size that the look-back, any stress or the floor asks for, and which of them does."""
    loss_sign, answerable = (2 * members.side[accounts] - 1)[:, None], members.answerable(accounts)
    covering = (
        f"sized to cover the stress losses of its largest {count(rules.cover, 'member')} beyond their margin"
    )

    def needed(changes: Floats) -> float:
        return largest_losses(loss_sign * changes, posted, answerable, rules.cover)

    past = rules.stress_factor * exposure.changes(model.cleared_horizon, model.lookback_days)[accounts]
    worst = f"the worst {count(model.cleared_horizon, 'day')} of the look-back"
    times = "in" if rules.stress_factor == 1 else f"at {rules.stress_factor:g} times"
    sizes = [(needed(past), f"{covering}, {times} {worst}")]
    for words, market in stresses:
        changes = exposure.book.values(market) - exposure.book.values(exposure.market)
        sizes.append((needed(changes[accounts, None]), f"{covering}, under {words}"))
    floor = f"its floor of {100 * rules.floor_share:g}% of margin, which is more than if {covering}"
    sizes.append((rules.floor_share * float(posted.sum()), floor))
    return max(sizes, key=itemgetter(0))


def _has_business(exposure: Exposure, ccp: int, accounts: Ints) -> bool:
    """Whether any member could come to owe the CCP anything."""
    owed = ccp in exposure.system.rows("obligations", "payee")
    return owed or bool(exposure.book.gross_notional(exposure.market)[accounts].any())


def _warn_if_negligible(exposure: Exposure, id: str, size: float, margin: float, rules: CcpSettings) -> None:
    """A fund that the user has floored or switched off is as small as was meant."""
    if size > NEGLIGIBLE * margin or (size and rules.floor_share) or not rules.fund_scale:
        return
    money = exposure.system.money
    exposure.note(
        Caution(
            f"The guarantee fund of {id} is sized at {money(size)}, beside margin of {money(margin)}. That "
            f"is next to nothing to draw on, or to assess members by. {FUND_CURE}"
        )
    )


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


def is_sized(system: System, members: Memberships, ccp: int, rules: CcpSettings) -> bool:
    """Whether a CCP's fund is sized, and not read from the tables."""
    if rules.fund is not None:
        return rules.fund == "sized"
    holders = members.holder[members.is_member & (members.ccp == ccp)]
    return bool(np.isnan(system.numbers("institutions", "guarantee_fund")[[ccp, *holders]]).all())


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
    if not members.ccps and settings.changed_keys:
        exposure.note("Nothing is cleared, so the rules for CCPs have no effect. They are set under [ccp].")
    for ccp in members.ccps:
        costly = settings.rules_of(id := system.ids[ccp]).auction_cost_bp
        if costly and not exposure.book.gross_notional(exposure.market)[members.at(ccp)].any():
            exposure.note(Caution(f"{id} clears no trades, so ccp.auction_cost_bp has no effect on it."))
    alone = np.unique(members.holder[(members.ccp >= 0) & ~members.is_member & (members.house < 0)])
    if len(alone):
        exposure.note(
            Caution(
                "These clear at a CCP without being its members or clearing through one, so nobody "
                f"guarantees them: {some(list(system.ids[alone]))}. Fill in member_of or clears_through."
            )
        )
