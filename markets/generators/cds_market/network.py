"""Who is to owe whom under the CCAR shock, given each firm's totals."""

import numpy as np
import pandas as pd

from markets.arrays import Floats, Ints, sum_by
from markets.errors import ConvergenceError
from markets.generators.cds_market.published import CCP_OWES, GROUPS

_MEMBERS = GROUPS["dealer"].count
_MOST_DEALERS = 22
_ATTEMPTS, _SWEEPS, _TOLERANCE = 50, 500, 1e-6


def draw_calls(firms: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """``payer``, ``payee`` (rows of ``firms``), ``amount`` and ``cleared``, which meet every firm's totals.

    Clients face only members, and members face each other and the CCP. The amounts come from iterative
    proportional fitting, and a network that cannot carry the totals is drawn again.
    """
    owes, is_owed = firms["owes"].to_numpy(), firms["is_owed"].to_numpy()
    for _ in range(_ATTEMPTS):
        links = [_client_links(owes, is_owed, rng), _member_links(rng), _ccp_links(owes, is_owed)]
        payer, payee = np.concatenate(links, axis=1)
        amount = rng.lognormal(0, 0.5, len(payer))
        for _ in range(_SWEEPS):
            amount *= (owes / sum_by(payer, amount, len(owes)).clip(1e-300))[payer]
            received = sum_by(payee, amount, len(owes))
            if np.abs(received / is_owed - 1).max() < _TOLERANCE:
                return _between_firms(payer, payee, amount, ccp=len(owes) - 1)
            amount *= (is_owed / received.clip(1e-300))[payee]
    raise ConvergenceError(f"None of {_ATTEMPTS} networks could carry the firms' totals. Try another seed.")


def _client_links(owes: Floats, is_owed: Floats, rng: np.random.Generator) -> Ints:
    """Larger clients use more dealers, and a few of those are on the other side."""
    clients = np.arange(_MEMBERS, len(owes) - 1)
    seller = owes[clients] > is_owed[clients]
    main = np.rint(np.sqrt(np.maximum(owes, is_owed)[clients]) / 2).clip(1, _MOST_DEALERS)
    # Sorting on Gumbel noise draws dealers without replacement, in proportion to their business.
    business = np.where(seller[:, None], is_owed[:_MEMBERS], owes[:_MEMBERS])
    dealers = np.argsort(-np.log(business) - rng.gumbel(size=business.shape), axis=1)
    row, place = np.nonzero(np.arange(_MEMBERS) < (main + 1 + main // 8)[:, None])
    pairs = np.stack([clients[row], dealers[row, place]])
    return np.where(seller[row] == (place < main[row]), pairs, pairs[::-1])


def _member_links(rng: np.random.Generator) -> Ints:
    pairs = np.stack(np.triu_indices(_MEMBERS, 1))
    return np.where(rng.random(pairs.shape[1]) < 0.5, pairs, pairs[::-1])


def _ccp_links(owes: Floats, is_owed: Floats) -> Ints:
    """The members that lean most to selling pay the CCP, as many as leave both sides equal room."""
    order = np.argsort(is_owed[:_MEMBERS] / owes[:_MEMBERS])
    room = np.minimum(owes[order].cumsum(), is_owed[order].sum() - is_owed[order].cumsum())
    pairs = np.stack([order, np.full(_MEMBERS, len(owes) - 1)])
    return np.where(np.arange(_MEMBERS) <= room.argmax(), pairs, pairs[::-1])


def _between_firms(payer: Ints, payee: Ints, amount: Floats, ccp: int) -> pd.DataFrame:
    """Calls on and by the CCP become cleared calls between members, so that its book is matched."""
    calls = pd.DataFrame({"payer": payer, "payee": payee, "amount": amount})
    paying, paid = calls.loc[payee == ccp, ["payer", "amount"]], calls.loc[payer == ccp, ["payee", "amount"]]
    cleared = paying.merge(paid, how="cross")
    cleared["amount"] = cleared.pop("amount_x") * cleared.pop("amount_y") / CCP_OWES
    uncleared = calls[(payer != ccp) & (payee != ccp)]
    parts: list[pd.DataFrame] = [uncleared.assign(cleared=False), cleared.assign(cleared=True)]
    return pd.concat(parts, ignore_index=True)
