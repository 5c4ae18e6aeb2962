"""Walk back from a default to the shock."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from abm.results.channels import channel_words
from abm.results.frames import names_of
from abm.setup.selection import no_institution
from markets.errors import InputError
from markets.wording import Money

HOW_TO_READ = (
    "A minus is a drain on its cash or capital, up to any default, and a plus is an inflow. Indented lines "
    "follow a drain back to its source."
)

_LOSSES_SHOWN = 4
_PAYOUTS_SHOWN = 2
_DEEPEST = 12
_LEAST_SHARE = 0.02
_LEAST_REST = 1e-3
_ROUNDING = 1e-6
_NEW_CAPITAL = "new capital"


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Why an institution defaulted. Print it, or read its ``steps``.

    ``steps`` has the largest losses of the institution (``depth`` 0), then those of the counterparties
    behind them, and so on: ``id``, ``depth``, ``channel``, ``counterparty`` and ``amount``. A
    ``CDS pay-out`` is part of the variation margin before it, and its counterparty is the name that failed.
    """

    text: str
    """What ``--why`` prints."""
    steps: pd.DataFrame

    def __repr__(self) -> str:
        return self.text


def explain(tables: Mapping[str, pd.DataFrame], id: str, money: Money | None = None) -> Explanation:
    """The explanation for one institution, from a result's tables and in its ``money``."""
    ids = tables["institutions"]["id"]
    if not (ids == id).any():
        raise InputError(no_institution(ids, id))
    walk = _Walk(tables, money or Money())
    walk.visit(id, 0, None)
    events = tables["events"]
    shocks = events[events["kind"] == "shock"]
    if id in walk.defaults.index:
        shocks = shocks[shocks["day"] <= walk.defaults.at[id, "day"]]
    walk.lines += [
        f"Shock on day {day}: {said}" for day, said in zip(shocks["day"], shocks["message"], strict=True)
    ]
    steps = pd.DataFrame(walk.steps, columns=["id", "depth", "channel", "counterparty", "amount"])
    return Explanation("\n".join(walk.lines), steps)


class _Walk:
    def __init__(self, tables: Mapping[str, pd.DataFrame], money: Money) -> None:
        self.money, self.names = money, names_of(tables["institutions"])
        self.defaults = tables["defaults"].set_index("id")
        self.institutions = tables["institutions"].set_index("id")
        self.losses = tables["losses"]
        sales = self.losses[self.losses["channel"] == "fire sales"]
        self._names_sellers = bool(sales["counterparty"].notna().any())
        self.payouts = tables.get("payouts")
        self.lines: list[str] = []
        self.steps: list[tuple[str, int, str, str | None, float]] = []
        self.seen: set[str] = set()

    def visit(self, id: str, depth: int, until: int | None) -> None:
        self.seen.add(id)
        default: Any = self.defaults.loc[id] if id in self.defaults.index else None
        if default is not None and until is not None and default["day"] > until:
            headline, default = f"{self._named(id)} had not yet defaulted.", None
        else:
            headline = self._headline(id, default)
            lost: Any = self.institutions.at[id, "loss"]
            if default is None and until is None and lost > 0:
                headline += f" It lost {self.money(lost)} of equity."
        self.lines.append("    " * depth + headline)
        if default is not None and default["cause"] == "imposed":
            return
        losses = self.losses[(self.losses["id"] == id) & (self.losses["effect"] != "estate")]
        if default is not None:
            until = int(default["day"])
        if until is not None:
            losses = losses[losses["day"] <= until]
        if default is None and not self.institutions.at[id, "stress"]:
            # Calls that it met are no loss to it.
            losses = losses[(losses["effect"] != "cash") | (losses["channel"] == "missed payment")]
        beside_the_point = "" if default is None else "equity" if default["cause"] == "illiquid" else "cash"
        drained = self._list(id, depth, until, losses, beside_the_point)
        if default is not None and default["cause"] == "illiquid" and default["gap"] > 0:
            self._make_it_add_up(id, depth, drained - default["gap"], drained)

    def _make_it_add_up(self, id: str, depth: int, met: float, drained: float) -> None:
        """Calls that were ``met`` beyond its opening cash, in ways that are no gain and so have no line."""
        opening: Any = self.institutions.at[id, "opening_cash"]
        if met - opening > _LEAST_SHARE * drained:
            found = "raised in other ways, or held back from defaulters"
            self.lines.append(f"{'    ' * depth}  + {self.money(met - opening)}: {found}")

    def _list(
        self, id: str, depth: int, until: int | None, all_losses: pd.DataFrame, leave_out: str
    ) -> float:
        """List the largest losses, and return the sum of all, net of gains."""
        indent, losses = "    " * depth, all_losses[all_losses["effect"] != leave_out]
        net = losses.groupby(["channel", "counterparty"], dropna=False)["amount"].sum()
        total = float(net.sum())
        is_capital = net.index.get_level_values("channel") == _NEW_CAPITAL
        gains = {"gains": -net[(net < 0) & ~is_capital].sum(), _NEW_CAPITAL: -net[is_capital].sum()}
        net = net[net > 0].sort_values(ascending=False, kind="stable")
        shown: Any = net[net >= _LEAST_SHARE * net.sum()].head(_LOSSES_SHOWN) if len(net) else net
        shown = shown if len(shown) else net.head(1)
        written_down = set(losses["counterparty"][losses["effect"] == "equity"].dropna())
        followed = False
        for (channel, counterparty), lost in shown.items():
            other = None if pd.isna(counterparty) else str(counterparty)
            self.steps.append((id, depth, channel, other, lost))
            whose = "" if other in (None, id) else f" ({other})"
            if channel == "fire sales" and other in (None, id) and self._names_sellers:
                whose = " (its own)" if other else " (other sellers)"
            if channel == "missed payment" and other in written_down:
                whose += ": cash that did not come, not a further loss"
            self.lines.append(f"{indent}  - {self.money(lost)}: {channel_words(channel)}{whose}")
            if channel == "variation margin":
                self._list_payouts(id, depth, until, lost)
            elif other == id and leave_out == "equity":
                # Its own weakness drew this call on its cash.
                self._list(id, depth + 1, until, all_losses, "cash")
            elif other is not None and other not in self.seen and depth < _DEEPEST and not followed:
                # Past the first step only the largest cause is followed, or a cascade would fill pages.
                followed = depth > 0
                self.visit(other, depth + 1, until)
        rest = net.iloc[len(shown) :]
        rest = rest[rest > _ROUNDING * net.sum()]
        if rest.sum() > _LEAST_REST * net.sum():
            smaller = "1 smaller loss" if len(rest) == 1 else f"{len(rest):,} smaller losses"
            self.lines.append(f"{indent}  - {self.money(rest.sum())}: {smaller}")
        for words, gained in gains.items():
            if gained > _LEAST_SHARE * net.sum():
                self.lines.append(f"{indent}  + {self.money(gained)}: {words}")
        return total

    def _list_payouts(self, id: str, depth: int, until: int | None, margin: float) -> None:
        """The credit events behind an institution's margin calls, followed to those who defaulted."""
        if self.payouts is None:
            return
        own = self.payouts[(self.payouts["id"] == id) & (self.payouts["owed"] >= _LEAST_SHARE * margin)]
        own = own if until is None else own[own["day"] <= until]
        for name, owed in own.nlargest(_PAYOUTS_SHOWN, "owed")[["reference", "owed"]].to_numpy():
            self.steps.append((id, depth, "CDS pay-out", name, owed))
            self.lines.append(
                f"{'    ' * depth}    The calls include {self.money(owed)} on the default of {name}."
            )
            if name in self.defaults.index and name not in self.seen and depth < _DEEPEST:
                self.visit(name, depth + 1, until)

    def _named(self, id: str) -> str:
        name = self.names[id]
        return id if name == id else f"{id} ({name})"

    def _headline(self, id: str, default: Any) -> str:
        who = self._named(id)
        opening: Any = self.institutions.loc[id]
        if default is None:
            return f"{who} {'is late, but has not defaulted' if opening['late'] else 'did not default'}."
        when = f"{who} defaulted on day {default['day']}"
        if default["cause"] == "imposed":
            return f"{when}, as the scenario imposed."
        item = "cash" if default["cause"] == "illiquid" else "equity"
        lacking = f" by {self.money(default['gap'])}" if default["gap"] > 0 else ""
        began = self.money(opening[f"opening_{item}"])
        return f"{when}, {default['cause']}{lacking}. It began with {item} of {began}."
