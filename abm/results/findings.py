"""A run's outcome in sentences: what happened, how it spread, and what would have stopped it."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from abm.results.causes import main_causes
from abm.results.channels import channel_words
from abm.results.frames import amplification, margin_was_seized, names_of
from abm.results.topics import Topic
from markets.wording import ROUNDING, Money, count, joined, percent, plural, share_of, the_ccp, times

_MOST_LISTED = 3
LEAST_SHARE = 0.01
"""A part under this share of its total is too small to name."""
_SPREADS, _SLIGHT = 1e-3, 1e-4
_FAILS = {
    "illiquid": ("runs out of cash", "run out of cash"),
    "insolvent": ("runs out of capital", "run out of capital"),
    "imposed": ("fails as part of the shock", "fail as part of the shock"),
}


def headline_findings(
    totals: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], money: Money
) -> Iterator[str]:
    """The findings that any run has, each with its topic. They need nothing but what a result stores."""
    run = _Run(totals, tables, money)
    happened = (run.payments(), run.currencies(), run.equity(), run.unbooked(), run.groups(), run.failures())
    for topic, parts in (
        (Topic.HAPPENED, happened),
        (Topic.SPREAD, (run.want_of_cash(), run.want_of_capital())),
        (Topic.REMEDY, (run.first_gap(), run.guarantee())),
    ):
        yield from (topic(sentence) for sentences in parts for sentence in sentences)


def is_slight(shortfall: float, margin_due: float) -> bool:
    """Whether a shortfall is too small, beside the margin called, to rank or to remedy."""
    return bool(0 < shortfall < _SLIGHT * margin_due)


def has_unbooked_losses(losses: pd.DataFrame) -> bool:
    """Whether any loss counts towards a default without being booked."""
    return any(channel.endswith("(not booked)") for channel in losses["channel"].unique())


def losers(institutions: pd.DataFrame) -> pd.DataFrame:
    """Those whose equity fell by more than arithmetic leaves over, largest loss first."""
    size = institutions[["loss", "owes"]].abs().to_numpy().max(initial=0.0)
    lost: pd.DataFrame = institutions[institutions["loss"] > ROUNDING * size]
    return lost.sort_values("loss", ascending=False, kind="stable")


class _Run:
    def __init__(self, totals: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], money: Money) -> None:
        self.totals, self.tables, self.money = totals, tables, money
        self.institutions, self.defaults = tables["institutions"], tables["defaults"]
        self._names = names_of(self.institutions)
        self._causes = main_causes(self.defaults, tables["losses"])

    def named(self, ids: pd.Series) -> str:
        return joined(ids.map(self._names).tolist(), _MOST_LISTED)

    def payments(self) -> Iterator[str]:
        money, due, shortfall = self.money, self.totals["margin_due"], self.totals["shortfall"]
        covered = self.totals.get("unpaid", shortfall) - shortfall
        covered *= covered > ROUNDING * max(shortfall, due)
        if due:
            cash = money(self.totals["buffers"])
            in_all = " in all" * (self.tables["payments"]["day"].nunique() > 1)
            yield f"Variation margin of {money(due)} falls due{in_all}. Opening cash totals {cash}."
        if shortfall:
            later = float(self.institutions["shortfall_in_default"].sum())
            part = "all" if later > (1 - ROUNDING) * shortfall else money(later)
            by_defaulters = f" Those already in default miss {part} of it." if later else ""
            made_good = f" Another {money(covered)} goes unpaid but is made good from initial margin."
            slight = ", and it is next to nothing beside the calls" * is_slight(shortfall, due)
            yield (
                f"Payments of {money(shortfall)} are missed. This is the shortfall{slight}.{by_defaulters}"
                + made_good * bool(covered)
            )
        elif covered:
            yield f"Payments of {money(covered)} go unpaid, but initial margin covers them: no shortfall."
        elif due:
            yield "There is no shortfall: all of it is paid."

    def currencies(self) -> Iterator[str]:
        if (calls := self.tables.get("calls_by_currency")) is None:
            return
        called = calls.groupby("currency")["owes"].sum().sort_values(ascending=False)
        if len(called := called[called > LEAST_SHARE * called.sum()]) > 1:
            whole = calls["owes"].sum()
            parts = [f"{share_of(owes, whole)} in {currency}" for currency, owes in called.items()]
            yield f"The calls are split by currency: {joined(parts)}."

    def equity(self) -> Iterator[str]:
        """Margin calls add up to nothing over everyone, so nobody's gain offsets another's loss here."""
        money, lost = self.money, losers(self.institutions)
        if lost.empty:
            return
        total, gained = lost["loss"].sum(), -self.institutions["loss"].clip(upper=0).sum()
        alone = len(lost) == 1
        who = f"{self.named(lost['id'])} loses" if alone else f"{len(lost):,} institutions lose"
        said = f"{who} {money(total)} of equity"
        others = "as much" if abs(gained - total) <= _SPREADS * total else money(gained)
        said += f", while others gain {others}." if gained > LEAST_SHARE * total else "."
        if not alone:
            said += f" {self.named(lost['id'].head(1))} loses most: {money(lost['loss'].iloc[0])}."
        yield said

        each = self._lost_by_channel(lost["id"])
        by_channel = each.clip(lower=0).groupby("channel").sum().sort_values(ascending=False, kind="stable")
        shown = by_channel[by_channel > LEAST_SHARE * total].head(_MOST_LISTED)
        offset = -each.clip(upper=0).sum()
        if len(shown) == 1 and abs(shown.iloc[0] - total) <= LEAST_SHARE * total:
            nearly = "" if abs(shown.iloc[0] - total) <= ROUNDING * total else "almost "
            yield f"The equity lost comes {nearly}wholly from {channel_words(shown.index[0])}."
        elif len(shown):
            parts = [f"{money(loss)} from {channel_words(str(name))}" for name, loss in shown.items()]
            before = (
                f", before gains of {money(offset)} on their other positions"
                if offset > LEAST_SHARE * total
                else ""
            )
            yield f"The largest {'losses are' if len(parts) > 1 else 'loss is'} {joined(parts)}{before}."

    def unbooked(self) -> Iterator[str]:
        if has_unbooked_losses(self.tables["losses"]):
            yield (
                "Those figures leave out each one's own bad luck and the state of the economy. Both count "
                "towards a default, but neither is booked as equity lost."
            )

    def _lost_by_channel(self, ids: pd.Series) -> pd.Series:
        losses = self.tables["losses"]
        # Once in default, the journal no longer tells a call on cash from a loss.
        of_cash = losses["channel"][losses["effect"] == "cash"].unique()
        booked = losses["channel"].isin(list(self.totals["loss_by_channel"])) & (
            losses["effect"].isin(["equity", "both"]) | ~losses["channel"].isin(of_cash)
        )
        own = losses[booked & losses["id"].isin(ids)]
        return own.groupby(["id", "channel"])["amount"].sum()

    def groups(self) -> Iterator[str]:
        if (groups := self.tables.get("by_group")) is None or groups.empty:
            return
        worst = groups.nlargest(1, "loss").iloc[0]
        if worst["loss"] > LEAST_SHARE * losers(self.institutions)["loss"].sum() > 0:
            lost = self.money(worst["loss"])
            yield f"Among groups, {worst['group']} loses most: {lost}, net of its members' gains."

    def failures(self) -> Iterator[str]:
        defaults, size = self.defaults, len(self.institutions)
        if defaults.empty:
            yield f"None of the {size:,} institutions defaults." if size > 1 else "It does not default."
        else:
            types = defaults["type"].value_counts()
            kinds = [
                f"{number:,} {plural(str(kind))[: -1 if number == 1 else None]}"
                for kind, number in types.items()
            ]
            who = self.named(defaults["id"]) if len(defaults) <= _MOST_LISTED else joined(kinds)
            which = f": {who}" if len(defaults) <= _MOST_LISTED or len(types) > 1 else ""
            verb = "defaults" if len(defaults) == 1 else "default"
            share = percent(len(defaults) / size)
            yield f"{len(defaults):,} of {count(size, 'institution')} {verb} ({share}){which}. {self._how()}"
        if len(late := self.institutions["id"][self.institutions["late"]]):
            verb = "is" if len(late) == 1 else "are"
            who = the_ccp(self.named(late), opening=True)
            yield f"{who} {verb} late with payments, but still within the grace period."

    def _how(self) -> str:
        causes = self.defaults["cause"].value_counts()
        if len(causes) == 1:
            one, many = _FAILS[causes.index[0]]
            return f"It {one}." if len(self.defaults) == 1 else f"They {many}."
        parts = [f"{number:,} {_FAILS[str(cause)][number > 1]}" for cause, number in causes.items()]
        return f"Of these, {joined(parts)}."

    def want_of_cash(self) -> Iterator[str]:
        institutions, initial_stress = self.institutions, self.totals["initial_stress"]
        illiquid = self.defaults["id"][self.defaults["cause"] == "illiquid"]
        short = institutions[institutions["initial_stress"] > 0]
        stressed = illiquid.isin(institutions["id"][institutions["stress"] > 0])
        knocked_on = illiquid[stressed & ~illiquid.isin(short["id"])]
        they = f" {'It is' if len(knocked_on) == 1 else 'They are'} {{}}."
        if initial_stress:
            fail = int(short["id"].isin(illiquid).sum())
            of_them = f" Of them, {fail or 'none'} {_FAILS['illiquid'][fail > 1]}." * (fail < len(short) > 1)
            largest = self.named(short.sort_values("initial_stress", ascending=False, kind="stable")["id"])
            yield (
                f"Even if paid all that {'it is' if len(short) == 1 else 'they are'} owed, "
                f"{count(len(short), 'institution')} would lack {self.money(initial_stress)} of cash: "
                f"{largest}. This is the initial stress.{of_them}"
            )
            if len(knocked_on):
                yield f"Contagion brings down {len(knocked_on):,} more.{they.format(self.named(knocked_on))}"
                yield from self._unpaid_by_the_imposed(knocked_on, short["id"])
            yield from self._amplified()
        elif len(knocked_on):
            yield (
                f"Payments that others miss bring down {count(len(knocked_on), 'institution')}."
                + they.format(self.named(knocked_on))
            )
        if not stressed.all():
            yield from self._other_demands(illiquid[~stressed])

    def _unpaid_by_the_imposed(self, knocked_on: pd.Series, short: pd.Series) -> Iterator[str]:
        """Why a round can hold more defaults than there were institutions short of cash."""
        waves = self.defaults.set_index("id")["wave"]
        first = waves[waves.index.isin(short)].min()
        imposed_first = (self.defaults["cause"][self.defaults["wave"] < first] == "imposed").any()
        if imposed_first and (early := int((waves[knocked_on] == first).sum())):
            yield (
                f"The imposed defaults alone bring down {early:,} of those. So the round after them has "
                f"{int((waves == first).sum()):,} defaults."
            )

    def _other_demands(self, failed: pd.Series) -> Iterator[str]:
        """Of those who met the day's payments, and then ran out of cash."""
        losses = self.tables["losses"]
        called = losses[(losses["channel"] == "initial margin") & (losses["amount"] > 0)]
        on_a_call = failed.isin(called[["id", "day"]].merge(self.defaults[["id", "day"]])["id"])
        drained = on_a_call & failed.isin(self._causes.index[self._causes["knocked_on"]])
        if drained.any():
            yield (
                f"Contagion leaves {self.named(failed[drained])} unable to meet calls for initial margin, "
                f"which {'it' if drained.sum() == 1 else 'they'} could otherwise have met."
            )
        if alone := int((on_a_call & ~drained).sum()):
            yield f"Calls for initial margin alone bring down {count(alone, 'institution')}."
        if rest := int((~on_a_call).sum()):
            yield f"Other demands on cash or collateral bring down {count(rest, 'institution')}."

    def _amplified(self) -> Iterator[str]:
        institutions = self.institutions
        if "unpaid" not in institutions:  # the first release did not measure it
            return
        factor, initial_stress = amplification(institutions)["all"], institutions["initial_stress"].sum()
        if round(factor, 2) > 1:
            # Under hard default more than the initial stress goes unpaid even if it spreads to nobody.
            spreads = institutions["stress"].sum() > initial_stress * (1 + _SPREADS)
            before = ", before initial margin is seized" if margin_was_seized(institutions) else ""
            later = institutions["unpaid_in_default"].sum()
            living = f" Those already in default leave another {self.money(later)} unpaid." * bool(later)
            yield (
                f"{'Contagion' if spreads else 'Withholding payments'} amplifies the initial stress "
                f"{times(factor)}: {self.money(factor * initial_stress)} goes unpaid{before}.{living}"
            )

    def want_of_capital(self) -> Iterator[str]:
        insolvent = self.defaults["id"][self.defaults["cause"] == "insolvent"]
        causes = self._causes[self._causes.index.isin(insolvent)]
        for knocked_on, alike in causes.groupby("knocked_on"):
            channels = alike["channel"].value_counts()
            source = channel_words(channels.index[0])
            if len(channels) > 1:
                listed = channels.head(_MOST_LISTED).items()
                source = joined(
                    [f"{channel_words(str(name))} ({number:,} of them)" for name, number in listed]
                )
            alone = len(alike) == 1
            who = self.named(alike.index.to_series()) if alone else f"{len(alike):,} institutions"
            runs = _FAILS["insolvent"][not alone]
            if knocked_on:
                yield f"{who} {runs} only through others. The deciding loss comes from {source}."
            else:
                yield f"{who} {runs} whatever others do. The main cause is {source}."

    def first_gap(self) -> Iterator[str]:
        """What would have saved the first to fail. No run was made with it, so no more is claimed."""
        caused = self.defaults[self.defaults["cause"] != "imposed"]
        if caused.empty:
            return
        first = caused[caused["wave"] == caused["wave"].iloc[0]]
        day, short = first["day"].iloc[0], self.institutions[self.institutions["initial_stress"] > 0]
        lacks_cash, alone = first["cause"].iloc[0] == "illiquid", len(first) == 1
        # If they are all who ever lack cash when paid in full, and nobody else has stopped paying, then
        # with that cash full payment is the greatest equilibrium.
        stopped = self.defaults["wave"] < first["wave"].iloc[0]
        if lacks_cash and set(first["id"]) == set(short["id"]) and not stopped.any():
            holders = (
                self.named(first["id"]) if alone else f"the {len(first):,} that were short from the start"
            )
            yield (
                f"Another {self.money(self.totals['initial_stress'])} of cash, held by {holders}, would have "
                f"met every payment due on day {day}."
            )
        elif (gap := first["gap"].sum()) > 0:
            order = "round after the imposed defaults" if stopped.any() else "first round"
            who = self.named(first["id"]) if alone else f"the {len(first):,} of the {order}"
            beyond = lacks_cash and gap > (1 + _SPREADS) * self.totals["initial_stress"] > 0
            unpaid = " That is above the initial stress, as it makes up for payments not received too."
            yield (
                f"Another {self.money(gap)} of {'cash' if lacks_cash else 'capital'} would have spared "
                f"{who}{',' * (not alone)} on day {day}.{unpaid * bool(beyond)} "
                "Later losses might have called for more."
            )
        others = caused[caused["cause"] != first["cause"].iloc[0]]
        if (gap := others["gap"].sum()) > 0:
            who = self.named(others["id"]) if len(others) == 1 else f"the {len(others):,} others"
            what = "capital" if lacks_cash else "cash"
            yield f"That might not have saved {who}, which failed for lack of {self.money(gap)} of {what}."

    def guarantee(self) -> Iterator[str]:
        matters = not is_slight(self.totals["shortfall"], self.totals["margin_due"])
        if matters and len(ranking := self.tables["contributions"]):
            top = ranking.iloc[0]
            yield (
                f"Guaranteeing the payments of {self.named(ranking['id'].head(1))} would remove "
                f"{share_of(top['contribution'])} of the shortfall on day {top['day']}. "
                "No other single guarantee would do more."
            )
