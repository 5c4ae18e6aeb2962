"""The statistics of one case's paths. Every average is weighted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from experiments.montecarlo.batch import MOST_NOTES, Batch, one_thread
from experiments.montecarlo.draws import SampledPaths, Sampling
from markets.arrays import Floats
from markets.remarks import Caution, warnings_in, without_warnings
from markets.risk import RISK_COLUMNS, distribution, risk_rows
from markets.tables.schema import INSTITUTION_TYPES

NOTHING_RANDOM = (
    'Nothing in the scenario is random, so every path is the same. Set market.moves = "simulated", or run '
    "for months with default probabilities."
)
_HEADLINES = ("shortfall", "default_count", "defaulted", "loss")
_NEVER_NEGATIVE = ("shortfall", "unpaid", "default_count", "defaulted", "ccp_exhausted")
_MOST_POINTS = 1_000


@dataclass(frozen=True, eq=False)
class Sample:
    """All the batches of a case added up, with the weight of each path."""

    sums: Batch
    draws: SampledPaths
    levels: Sequence[float]
    confidence: float
    custom: bool
    """Whether a user's classes took part, which may draw numbers of their own."""

    @property
    def weights(self) -> Floats:
        """Each path's probability."""
        return self.draws.weights

    @property
    def sampling(self) -> Sampling:
        """How the paths were drawn."""
        return self.draws.sampling

    @cached_property
    def varies(self) -> list[str]:
        """The totals that differ between paths."""
        return [name for name, values in self.sums.totals.items() if np.ptp(values) > 0]

    @property
    def certain(self) -> bool:
        """Whether nothing is random, so that there is no sampling error."""
        untested = self.custom and len(self.weights) == 1
        return not (self.sums.texts["random"] or self.varies or untested)

    @property
    def notes(self) -> list[str]:
        """The distinct notes of all paths."""
        notes = self.sums.texts["notes"]
        more = "Further {} are left out. A single path shows all of its own."
        return [
            *_capped(warnings_in(notes), Caution(more.format("warnings"))),
            *_capped(without_warnings(notes), more.format("notes")),
        ]

    @property
    def unseen_chance(self) -> float:
        """The upper bound on the chance of an event that no path has."""
        return float(self._binomial_interval(np.zeros(1))[1][0])

    @cached_property
    def means(self) -> dict[str, float]:
        """The mean of each total."""
        return {name: self.mean(values) for name, values in self.sums.totals.items()}

    @property
    def totals(self) -> dict[str, Any]:
        """The means, shaped as the totals of one path."""
        nested: dict[str, Any] = {}
        for name, mean in self.means.items():
            group, dot, part = name.partition(".")
            nested[group] = nested.get(group, {}) | {part: mean} if dot else mean
        return nested | {"loss_by_channel": dict(sorted(nested.get("loss_by_channel", {}).items()))}

    def mean(self, values: Floats) -> float:
        """A mean over paths. That of a constant is exact."""
        return float(values[0] + np.sum(self.weights * (values - values[0])))

    def measures(self, values: Floats, levels: Sequence[float] = ()) -> pd.DataFrame:
        """The mean of some number on each path, and its tail at those levels, with sampling intervals."""
        with one_thread():
            return pd.DataFrame(self._risk_rows(values, levels), columns=RISK_COLUMNS)

    def _risk_rows(self, values: Floats, levels: Sequence[float]) -> Sequence[tuple[object, ...]]:
        stratified = self.sampling != "plain"
        return risk_rows(values, self.weights, stratified, levels, self.confidence, self.draws.pool)

    def paths(self) -> pd.DataFrame:
        """Each path's weight and totals."""
        return pd.DataFrame({"path": self.draws.numbers, "weight": self.weights} | self.sums.totals)

    def risk(self) -> pd.DataFrame:
        """Mean, quantile, value at risk and expected shortfall of the headlines and of all that varies."""
        names = dict.fromkeys((*self._headlines(), *(name for name in self.varies if name != "macro")))
        with one_thread():
            rows = [
                (name, *row) for name in names for row in self._risk_rows(self.sums.totals[name], self.levels)
            ]
        table = pd.DataFrame(rows, columns=["outcome", *RISK_COLUMNS])
        # The mean of an amount that cannot be negative cannot be either.
        positive = [name for name in names if name.partition(".")[0] in _NEVER_NEGATIVE]
        floored = (table["measure"] == "mean") & table["outcome"].isin(positive)
        table["low"] = table["low"].mask(floored & (table["low"] < 0), 0.0)
        return table.assign(low=table["estimate"], high=table["estimate"]) if self.certain else table

    def distributions(self) -> pd.DataFrame:
        """The distribution of each headline."""
        laws = ((name, distribution(self.sums.totals[name], self.weights)) for name in self._headlines())
        return keyed("outcome", ((name, _thinned(law)) for name, law in laws))

    def institutions(self) -> pd.DataFrame:
        """Each institution's probability of default with its interval, and its other mean outcomes."""
        means = dict(self.sums.outcomes)
        probability = np.round(means.pop("defaulted"), 12).clip(0, 1)
        low, high = (probability, probability) if self.certain else self._binomial_interval(probability)
        roster = {name: pd.Series(self.sums.texts[name], dtype="str") for name in ("id", "name", "type")}
        roster["name"] = roster["name"].mask(roster["name"] == "")
        interval = {"default_probability_low": low, "default_probability_high": high}
        return pd.DataFrame({**roster, "default_probability": probability, **interval, **means})

    def channels(self) -> pd.DataFrame:
        """The mean fall in equity, by channel and type."""
        present = set(self.sums.texts["type"])
        rows = [
            (channel, kind, loss)
            for channel, losses in sorted(self.sums.channels.items())
            for kind, loss in zip(INSTITUTION_TYPES, losses, strict=True)
            if kind in present and losses.any()
        ]
        table = pd.DataFrame(rows, columns=["channel", "type", "loss"])
        return table.astype({"channel": "str", "type": "str", "loss": float})

    def _headlines(self) -> list[str]:
        return [name for group in _HEADLINES for name in self.sums.totals if name.partition(".")[0] == group]

    def _binomial_interval(self, probability: Floats) -> tuple[Floats, Floats]:
        """Clopper and Pearson's, at Kish's effective number of paths. It ignores what strata gain."""
        paths, tail = 1 / np.sum(self.weights**2), (1 - self.confidence) / 2
        distinct, which = np.unique(probability, return_inverse=True)
        hits, misses = paths * distinct, paths * (1 - distinct)
        low = np.where(hits > 0, betaincinv(hits, misses + 1, tail), 0.0)
        high = np.where(misses > 0, betaincinv(hits + 1, misses, 1 - tail), 1.0)
        return low[which], high[which]


def keyed(column: str, tables: Iterable[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """Tables end to end, with a first column that says which each row came from."""
    return pd.concat(dict(tables), names=[column]).reset_index(column).reset_index(drop=True)


def _capped(notes: Sequence[str], more: str) -> Sequence[str]:
    return notes if len(notes) <= MOST_NOTES else [*notes[:MOST_NOTES], more]


def _thinned(law: pd.DataFrame) -> pd.DataFrame:
    """Keep the largest values and an even choice of the rest. Each takes the probability of those skipped."""
    if len(law) <= _MOST_POINTS:
        return law
    half = _MOST_POINTS // 2
    body = np.linspace(0, len(law) - half - 1, half).astype(np.intp)
    kept = law.iloc[np.append(body, np.arange(len(law) - half, len(law)))]
    return kept.assign(probability=-np.diff(kept["exceedance"], prepend=1.0))
