"""The firms: their cash, and what each is to owe and be owed in all under the CCAR shock."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from markets.arrays import Floats
from markets.generators.cds_market.published import CCP_OWES, CLIENT_TYPES, GROUPS, TOP, Group
from markets.generators.cds_market.settings import CdsMarketSettings
from markets.generators.numbering import serials

# Assumptions, where the paper is silent. docs/validation/paddrik.md lists them.
_INTERDEALER_SHARE = 0.25
_SIZE_DISPERSION = 1.5
_HALVINGS = 56
_JITTER = 0.15


def draw_firms(settings: CdsMarketSettings, rng: np.random.Generator) -> pd.DataFrame:
    """``id``, ``type``, ``top``, ``cash``, ``owes`` and ``is_owed``: members first, and the CCP last."""
    members = GROUPS["dealer"]
    sizes = 1 / np.sqrt(np.arange(1, members.count + 1, dtype=np.float64))
    top = _top_five(members, sizes[:TOP], rng)
    owes = top["owes"].min() * sizes[TOP:] / sizes[TOP - 1]
    # What members owe goes to the CCP, to each other and to clients, which sizes the buyers of protection.
    to_clients = (members.top_owes + owes.sum()) * (1 - _INTERDEALER_SHARE) - CCP_OWES
    clients = _clients(settings, to_clients, rng)
    received = members.top_owes + owes.sum() + clients["owes"].sum() - to_clients - members.top_is_owed
    dealers = _named("dealer", top, _other_members(owes, received, _stress(top), rng))
    ccp = {"id": "CCP", "type": "ccp", "top": False, "cash": 0.0, "owes": CCP_OWES, "is_owed": CCP_OWES}
    return pd.concat([dealers, clients, pd.DataFrame([ccp])], ignore_index=True)


def _top_five(group: Group, sizes: Floats, rng: np.random.Generator) -> pd.DataFrame:
    """Table 3's sums, shared out by size. A draw that exceeds the whole type's stress is made again."""
    owes = _shared(group.top_owes, sizes)
    cash, is_owed = owes * rng.lognormal(0, _JITTER, (2, TOP))
    columns = {"cash": _shared(group.top_buffer, cash), "is_owed": _shared(group.top_is_owed, is_owed)}
    top = pd.DataFrame({**columns, "owes": owes})
    return top if _stress(top) <= group.initial_stress else _top_five(group, sizes, rng)


def _other_members(
    owes: Floats, received: float, top_stress: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Their receipts are spread just unevenly enough to make up the members' initial stress."""
    group = GROUPS["dealer"]
    cash = _shared(_other_buffers(group), owes * rng.lognormal(0, _JITTER, len(owes)))
    luck = rng.standard_normal(len(owes))

    def firms(unevenness: float) -> dict[str, Floats]:
        return {"cash": cash, "owes": owes, "is_owed": _shared(received, owes * np.exp(unevenness * luck))}

    return _with_stress(firms, group.initial_stress - top_stress, most=5.0)


def _clients(settings: CdsMarketSettings, is_owed: float, rng: np.random.Generator) -> pd.DataFrame:
    """Half of the small firms sell protection, and the others buy what the members have left to sell."""
    full = np.array([GROUPS[kind].count - TOP for kind in CLIENT_TYPES])
    small = settings.firms - GROUPS["dealer"].count - TOP * len(CLIENT_TYPES)
    counts = np.maximum(np.rint(small * full / full.sum()).astype(int), 2)
    counts[counts.argmax()] += small - counts.sum()
    frames = []
    for kind, count in zip(CLIENT_TYPES, counts.tolist(), strict=True):
        sizes = 1 / np.arange(1, TOP + 1)
        if kind == "fund":
            sizes = np.append(settings.dominant_share, _shared(1 - settings.dominant_share, sizes[1:]))
        top = _top_five(GROUPS[kind], sizes, rng)
        frames.append(_named(kind, top, _small_firms(GROUPS[kind], count, top, settings, rng)))
    clients = pd.concat(frames, ignore_index=True)
    buyer = clients["is_owed"] > clients["owes"]
    left = is_owed - clients.loc[~buyer, "is_owed"].sum()
    clients.loc[buyer, "is_owed"] *= left / clients.loc[buyer, "is_owed"].sum()
    return clients


def _small_firms(
    group: Group, count: int, top: pd.DataFrame, settings: CdsMarketSettings, rng: np.random.Generator
) -> pd.DataFrame:
    """Their positions are just large enough, against their cash, to make up the type's initial stress."""
    part = count / (group.count - TOP)
    sizes = np.sort(rng.lognormal(0, _SIZE_DISPERSION, count))[::-1]
    cash = _shared(part * _other_buffers(group), sizes * rng.lognormal(0, settings.buffer_dispersion, count))
    seller = rng.permutation(count) % 2 == 0
    largest, offset = 0.99 * top["owes"].min(), group.top_is_owed / group.top_owes

    def firms(log_scale: float) -> dict[str, Floats]:
        # None may owe more than the fifth largest of its type.
        position = largest * np.tanh(np.exp(log_scale) * sizes / largest)
        owes, is_owed = position * np.where(seller, 1, offset), position * np.where(seller, offset, 1)
        return {"cash": cash, "owes": owes, "is_owed": is_owed}

    return _with_stress(firms, part * (group.initial_stress - _stress(top)), least=-10.0, most=10.0)


def _with_stress(
    firms: Callable[[float], dict[str, Floats]], stress: float, *, least: float = 0.0, most: float
) -> pd.DataFrame:
    """The firms at the parameter that gives that initial stress, or at the bound that comes nearest."""

    def excess(parameter: float) -> float:
        return _stress(firms(parameter)) - stress

    if excess(least) >= 0:
        return pd.DataFrame(firms(least))
    if excess(most) > 0:
        # Bisection takes a tenth of the time that importing scipy's solvers would.
        for _ in range(_HALVINGS):
            middle = (least + most) / 2
            least, most = (middle, most) if excess(middle) < 0 else (least, middle)
    return pd.DataFrame(firms(most))


def _stress(firms: pd.DataFrame | dict[str, Floats]) -> float:
    return float(np.maximum(firms["owes"] - firms["is_owed"] - firms["cash"], 0).sum())


def _other_buffers(group: Group) -> float:
    return group.count * group.mean_buffer - group.top_buffer


def _shared(total: float, weights: Floats) -> Floats:
    return np.asarray(total * weights / weights.sum())


def _named(kind: str, top: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    firms = pd.concat([top.assign(top=True), others.assign(top=False)], ignore_index=True)
    return firms.assign(type=kind, id=f"{kind.upper()}-" + serials(len(firms), GROUPS[kind].count))
