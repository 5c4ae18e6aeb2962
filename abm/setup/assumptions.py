"""The assumptions in force in a scenario, in plain words. Every result keeps them as ``run["assumptions"]``.

One is listed only where the system gives it something to act on.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from abm.scenario.channels import Channels
from abm.setup import Setup
from abm.setup.lookups import (
    has_cds_at_cost,
    has_clearing,
    has_fire_sales,
    has_wealth_test,
    pays_carry,
    protection_of,
    with_equity,
)
from abm.setup.recoveries import at_assumed_recovery, recovery_terms
from agents.clearing.guarantee_fund import is_sized
from agents.responses import ResponseSettings
from markets.arrays import Bools, Floats
from markets.margin import margin_method
from markets.margin.initial import BY_VALUE_AT_RISK
from markets.wording import count, percent, some, the_ccp

RESPONSE, RECOVERY, CLOSE_OUT = "Stress response", "Recovery", "Close-out period"
DEPTH, WHO, PRESET = "Market depth", "Who posts margin", "Preset"
"""The topics that ``compare --assumptions`` changes."""
THE_ECONOMY = "The economy"
WHO_POSTS = {
    "paper": "everyone posts to dealers, and all but dealers post to banks",
    "financial": "both sides post, unless one is a non-financial firm",
    "everyone": "both sides post",
    "cleared": "nobody posts",
}
"""By the value of ``margin.who_posts``."""
RULES = {"papers": "the research papers' simplified rules", "market": "the rules of a real market"}
"""By preset."""

_UNSEEN_FALL = 1e-6
_LOAN_RULES = {
    "eisenberg-noe": "A failed borrower's creditors share all that it has (Eisenberg and Noe).",
    "rogers-veraart": "A failed borrower's creditors share what is left after costs (Rogers and Veraart).",
    "debtrank": "A loan loses value in step with the borrower's equity, before any default (DebtRank).",
    "custom": "A loan is worth what the borrower's own agent class says.",
}
CHANNELS = {
    "margin": "margin calls",
    "solvency": "failure for want of equity",
    "funding": "the withdrawal of short-term funding",
    "wealth_test": "month-end failures",
    "links": "the impact of a partner's failure",
    "loans": "interest and write-offs on loans",
    "cds_at_cost": "uncollateralised CDS",
}
"""By the key of ``[channels]``, where its name is not enough."""


class Assumption(NamedTuple):
    """One thing that the answer rests on, which the user could have set otherwise."""

    topic: str
    """A heading, such as "Close-out period"."""
    words: str
    """What is assumed, in whole sentences."""
    set_by: str
    """The keys and columns that change it."""


def assumptions_in_force(setup: Setup) -> list[Assumption]:
    """What the scenario assumes, beginning with what most often decides an answer."""
    said = ((topic, describe(setup), set_by) for topic, describe, set_by in _CATALOGUE)
    return [Assumption(topic, words, set_by) for topic, words, set_by in said if words]


def response_in_words(name: str, settings: ResponseSettings) -> str:
    """What an institution with that stress response does, as in "pays nothing"."""
    acts = {
        "soft": "pays what it can, pro rata",
        "hard": "pays nothing",
        "intermediate": f"pays nothing once it lacks {percent(settings.threshold)} of what it owes",
        "delayed": f"may pay up to {count(settings.grace_days, 'business day')} late",
        "collateral": f"pays in illiquid assets, at a haircut of {percent(settings.haircut)}",
    }
    return acts.get(name, f"follows your own rule, {name}")


def makes_payments(setup: Setup) -> bool:
    """Whether anyone can be called on to pay another, so that stress responses matter."""
    loans = setup.system.loans
    callable_loans = loans["haircut"].notna().any() or loans["collateral"].notna().any()
    scheduled = len(loans) and (pays_carry(setup) or setup.scenario.carry.repay_at_maturity)
    return bool(setup.daily or callable_loans or scheduled)


def can_owe(setup: Setup) -> Bools:
    """The institutions on whose recovery some claim in the tables depends. A CCP has its waterfall."""
    system, owing = setup.system, np.zeros(setup.system.size, dtype=bool)
    owing[setup.loans.borrower] = True
    if setup.daily:
        owing[setup.sets.first] = owing[setup.sets.second] = True
    if has_cds_at_cost(setup):
        protection = setup.once(protection_of)
        owing[protection.reference] = owing[protection.seller] = True
    return (owing | system.ids.isin(setup.holdings.issuers)) & ~setup.is_type("ccp")


def has_uncleared_trades(setup: Setup) -> bool:
    """Whether any margined CDS, swap or forward is held outside a CCP."""
    return setup.daily and bool(setup.book.gross_notional(setup.market)[setup.sets.ccp < 0].any())


def _preset(setup: Setup) -> str:
    return f"Where the scenario does not say otherwise, {RULES[setup.scenario.preset]} apply."


def _response(setup: Setup) -> str:
    if not makes_payments(setup):
        return ""
    responses, settings = setup.responses, setup.scenario.responses
    numbers: dict[str, int] = {}
    chosen = np.bincount(responses.chosen[~setup.is_type("ccp")], minlength=len(responses.names))
    for name, number in zip(responses.names, chosen.tolist(), strict=True):
        if number:
            act = response_in_words(name or "", settings)
            numbers[act] = numbers.get(act, 0) + number
    if len(numbers) > 1:
        each = (f"{act} ({count(number, 'institution')})" for act, number in numbers.items())
        return f"An institution short of cash {', or '.join(each)}."
    return "".join(f"An institution short of cash {act}." for act in numbers)


def _recovery(setup: Setup) -> str:
    scenario, owing = setup.scenario, setup.once(can_owe)
    if not owing.any():
        return ""
    terms, solvency = setup.once(recovery_terms), scenario.solvency
    recovery = terms.recovery[: setup.system.size]
    assumed, from_estate = owing & setup.once(at_assumed_recovery), owing & terms.from_estate
    stated = owing & ~assumed & ~from_estate
    source = "the tables and the scenario" if solvency.recovery_shift else "the tables"
    ways = [
        (assumed, f"an assumed {_span(recovery[assumed])} of their claims"),
        (stated, f"the {_span(recovery[stated])} that {source} give"),
        (
            from_estate,
            f"what its estate holds after winding-up costs of {percent(solvency.liquidation_cost)}",
        ),
    ]
    if assumed.any() and stated.any() and _span(recovery[assumed]) == _span(recovery[stated]):
        ways[:2] = [(assumed | stated, f"{_span(recovery[assumed])} of their claims, as given or assumed")]
    used = [(int(rows.sum()), words) for rows, words in ways if rows.any()]
    each = (words + (f" ({count(number, 'institution')})" if len(used) > 1 else "") for number, words in used)
    said = [f"A defaulter's creditors recover {', or '.join(each)}."]
    if solvency.rule != "threshold" and len(setup.system.loans):
        said = [_LOAN_RULES[solvency.rule], f"Otherwise, a{said[0][1:]}"]
    if solvency.recovery_shift:
        way = "raised" if solvency.recovery_shift > 0 else "lowered"
        said.append(f"Fixed recoveries have been {way} by {100 * abs(solvency.recovery_shift):g} points.")
    if setup.system.loans["recovery"].notna().any():
        said.append("A loan with a recovery of its own keeps it.")
    prices = [price for shock in scenario.shocks if (price := getattr(shock, "recovery", None)) is not None]
    if prices:
        said.append(
            f"Defaults that a shock imposes settle at its auction price of {_span(np.array(prices))}."
        )
    said.append(f"Mutual claims are {'' if solvency.set_off else 'not '}set off.")
    return " ".join(said)


def _close_out(setup: Setup) -> str:
    if not setup.daily:
        return ""
    rules = setup.scenario.close_out
    wait = f"{count(rules.days, 'business day')} after it fails" if rules.days else "on the day that it fails"
    said = f"A defaulter's trades are closed {wait}."
    if rules.days >= setup.calendar.last_day:
        return f"{said} The run ends before that, so nothing is closed out."
    if not rules.replace_hedges:
        return f"{said} Nobody replaces them."
    price = (
        f"for {rules.replacement_cost_bp:g} bp of notional" if rules.replacement_cost_bp else "at no charge"
    )
    limit = ", within their capacity" * rules.within_capacity
    return f"{said} Surviving dealers replace them for their customers {price}{limit}."


def _depth(setup: Setup) -> str:
    if not has_fire_sales(setup):
        return ""
    holdings, rules = setup.holdings, setup.scenario.fire_sales
    falls = holdings.by_asset(holdings.units) / 100 / holdings.depth
    if not len(falls := falls[falls > _UNSEEN_FALL]):
        return "Markets are so deep that sales of holdings leave prices as they are."
    falls = -np.expm1(-falls) if rules.impact == "exponential" else np.minimum(falls, 1)
    said = f"Selling 1% of all that is held of an asset takes {_span(falls)} off its price."
    if not rules.temporary_share:
        return f"{said} The price does not come back."
    part = "That" if rules.temporary_share == 1 else f"Of that, {percent(rules.temporary_share)}"
    return f"{said} {part} wears off, by half in every {rules.half_life_days:g} business days."


def _who_posts(setup: Setup) -> str:
    rules = setup.scenario.margin
    if not setup.once(has_uncleared_trades) or margin_method(setup.system, rules) in ("given", "none"):
        return ""
    exempt = f" These are exempt: {some(rules.exempt)}." if rules.exempt else ""
    return f"Initial margin on uncleared trades: {WHO_POSTS[rules.who_posts]}.{exempt}"


def _margin(setup: Setup) -> str:
    if not setup.daily:
        return ""
    rules = setup.scenario.margin
    method = margin_method(setup.system, rules)
    if method == "none" or not setup.margin.any():
        return "Nobody has posted initial margin."
    at_ccps = has_clearing(setup) and rules.cleared_horizon != rules.horizon_days
    horizon = count(rules.horizon_days, "day") + (f" ({rules.cleared_horizon} at CCPs)" if at_ccps else "")
    said = {
        "given": "Initial margin is as the tables give it",
        "var": f"{BY_VALUE_AT_RISK} It covers {percent(rules.confidence)} of moves over {horizon}",
        "schedule": "Initial margin follows the regulatory schedule, or value at risk where cleared",
    }[method]
    return said + _times(rules.scale)


def _cash(setup: Setup) -> str:
    if not setup.daily:
        return ""
    rules = setup.scenario.buffers
    blank = np.isnan(setup.system.numbers("institutions", "cash"))
    estimated = (blank | (rules.method == "var")) & (setup.buffers > 0) & ~setup.is_type("ccp")
    if not estimated.any():
        return "Cash is as the tables give it" + _times(rules.scale)
    return (
        f"The cash of {count(int(estimated.sum()), 'institution')} is estimated, to cover "
        f"{percent(rules.confidence)} of net margin calls over {count(rules.horizon_days, 'day')}"
    ) + _times(rules.scale)


def _funds(setup: Setup) -> str:
    if not has_clearing(setup):
        return ""
    alike: dict[str, list[str]] = {}
    for ccp in setup.members.ccps:
        id = setup.system.ids[ccp]
        rules, basis = setup.scenario.ccp.rules_of(id), "is as the tables give it"
        if is_sized(setup.system, setup.members, ccp, rules):
            stress = "past moves and this scenario's shocks" if rules.cover_shocks else "past moves"
            basis = f"is sized to cover its largest {count(rules.cover, 'member')} under {stress}"
            basis += f", with a floor of {percent(rules.floor_share)} of margin" * bool(rules.floor_share)
        assessed = (
            f"Survivors can be assessed for {percent(rules.assessment_cap)} of their contributions again."
            if rules.assessment_cap
            else "Survivors cannot be assessed for more."
        )
        alike.setdefault(f"{basis}{_times(rules.fund_scale)} {assessed}", []).append(id)
    return " ".join(f"The guarantee fund of {the_ccp(some(ids))} {words}" for words, ids in alike.items())


def _loans(setup: Setup) -> str:
    if not len(setup.system.loans):
        return ""
    said = ["Interest is paid in cash." if pays_carry(setup) else "Interest takes no cash from the borrower."]
    if setup.system.loans["maturity"].notna().any():
        repaid = setup.scenario.carry.repay_at_maturity
        said.append(
            f"A maturing loan {'is repaid, unless it is short-term funding' if repaid else 'rolls over'}."
        )
    funding = setup.scenario.funding
    if funding.run_below:
        said.append(
            f"Short-term lenders run once a borrower loses {percent(1 - funding.run_below)} of its equity."
        )
    if funding.hoarding:
        said.append(
            f"One short of cash calls in {percent(funding.hoarding)} of the gap from its own borrowers."
        )
    return " ".join(said)


def _moves(setup: Setup) -> str:
    if not setup.follows_market:
        return ""
    return {
        "none": "Apart from the shocks and what they set off, spreads and rates stay still.",
        "simulated": "The daily moves of spreads and rates are simulated. They come on top of the shocks.",
        "history": "Spreads and rates replay the history in the tables.",
    }[setup.scenario.market.moves]


def _economy(setup: Setup) -> str:
    if not has_wealth_test(setup):
        return ""
    if (macro := setup.scenario.macro) is None:
        return "The state of the economy is drawn at random for each path."
    if not macro:
        return "The economy is in its average state."
    way = "worse" if macro > 0 else "better"
    return f"The economy is {abs(macro):g} standard deviations {way} than average."


def _equity(setup: Setup) -> str:
    if not setup.daily or setup.once(with_equity)[~setup.is_type("ccp")].any():
        return ""
    return "No equity is given, so nobody can fail for want of capital. Losses still count as equity lost."


def _switched_off(setup: Setup) -> str:
    channels = setup.scenario.channels
    off = [
        CHANNELS.get(name, name.replace("_", " "))
        for name in Channels.model_fields
        if not getattr(channels, name)
    ]
    return f"The run leaves out {some(off, len(off))}." if off else ""


def _span(shares: Floats) -> str:
    ends: Iterable[float] = (shares.min(), shares.max()) if len(shares) else ()
    return " to ".join(dict.fromkeys(map(percent, ends)))


def _times(scale: float) -> str:
    return "." if scale == 1 else f", and is then multiplied by {scale:g}."


_CATALOGUE: tuple[tuple[str, Callable[[Setup], str], str], ...] = (
    (RESPONSE, _response, "response, or the response column"),
    (RECOVERY, _recovery, "[solvency], close_out.recovery, or the recovery columns"),
    (CLOSE_OUT, _close_out, "close_out.days"),
    (DEPTH, _depth, "the depth column, and [fire_sales]"),
    (WHO, _who_posts, "margin.who_posts"),
    (PRESET, _preset, "preset"),
    ("Initial margin", _margin, "[margin], or the margin table"),
    ("Cash", _cash, "[buffers], or the cash column"),
    ("Equity", _equity, "the equity column"),
    ("CCP funds", _funds, "[ccp], or the guarantee_fund column"),
    ("Loans", _loans, "[carry] and [funding]"),
    ("Market moves", _moves, "market.moves"),
    (THE_ECONOMY, _economy, "macro"),
    ("Left out", _switched_off, "[channels]"),
)
