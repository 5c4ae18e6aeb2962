"""The unit of work: some paths of one case, boiled down."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from abm import Model, Process, Setup
from abm.batches import batch_size, run_paths
from abm.setup.haircuts import extra_repo_collateral
from agents import Institution, Item, Response, register_response
from experiments.montecarlo.cases import Case, blamed_on
from experiments.montecarlo.facts import flattened, notes_of, sources_of_chance
from markets.arrays import Floats, Ints, sum_by
from markets.remarks import distinct, warnings_in, without_warnings
from markets.tables.schema import INSTITUTION_TYPES

type Task = tuple[int, int, Floats, Floats, Ints]
"""The case's number, the batch's place in the study, and each path's macro factor, weight and number. A plain
tuple, so that a scheduler can pass it on without having Knockon installed."""

MOST_NOTES = 40
# A model of many copies beats one model for each path even when only this part of its copies is wanted.
_WORTH_PADDING = 8


@dataclass(eq=False)
class Batch:
    """Some paths of one case. Its size depends on their number only through ``totals``."""

    totals: dict[str, Floats] = field(default_factory=dict)
    """One number for each path. A total by type or channel is named as in ``defaulted.bank``."""
    outcomes: dict[str, Floats] = field(default_factory=dict)
    """One weighted sum over the paths for each institution."""
    channels: dict[str, Floats] = field(default_factory=dict)
    """The weighted sum of a channel's losses for each of ``INSTITUTION_TYPES``."""
    texts: dict[str, list[str]] = field(default_factory=dict)
    """The ``notes``. A case's first batch adds what is ``random``, and each ``id``, ``name`` and ``type``."""

    def add_totals(self, totals: Mapping[str, Any], where: int | slice, paths: int) -> None:
        """Record totals for some of ``paths`` paths. One that a path does not report is zero."""
        for name, value in totals.items():
            if name not in self.totals:
                self.totals[name] = np.zeros(paths)
            self.totals[name][where] = value

    def add_sums(self, outcomes: Mapping[str, Floats], channels: Mapping[str, Floats]) -> None:
        """Add weighted outcomes and losses."""
        for sums, added in ((self.outcomes, outcomes), (self.channels, channels)):
            for name, values in added.items():
                sums[name] = sums.get(name, 0.0) + values

    def add_notes(self, notes: Iterable[str]) -> None:
        """Keep distinct notes, up to one more than are shown: a note can name what happened on one path.

        Warnings are counted apart, so that no number of other notes crowds one out.
        """
        every = distinct((*self.texts.get("notes", ()), *notes))
        kept = MOST_NOTES + 1
        self.texts["notes"] = [*warnings_in(every)[:kept], *without_warnings(every)[:kept]]


@dataclass(frozen=True, eq=False)
class Job:
    """Everything that a worker needs to run any batch of a study."""

    cases: tuple[Case, ...]
    agent_classes: tuple[type[Institution], ...]
    processes: tuple[type[Process], ...]
    responses: Mapping[str, Response]
    """The registered responses that it uses."""

    def model(self, setup: Setup, path: int = 0, macro: float | None = None) -> Model:
        """One path, keeping totals only."""
        custom: dict[str, Any] = {"agent_classes": self.agent_classes, "processes": self.processes}
        return Model(setup, path=path, macro=macro, detail=False, **custom)

    def paths_at_once(self, setup: Setup, wanted: int) -> int:
        """How many paths one model should hold. A user's class would take the copies for one system."""
        copies = 1 if self.agent_classes or self.processes else batch_size(setup)
        return copies if copies <= _WORTH_PADDING * wanted else 1

    def run(self, task: Task) -> Batch:
        """Run one batch. It is empty for a self-funded case that would only repeat another."""
        number, first, macro, weights, paths = task
        case = self.cases[number]
        for name, response in self.responses.items():
            register_response(name, response)
        if case.scenario.macro is not None:
            macro = np.full(len(macro), case.scenario.macro)
        with one_thread(), blamed_on(case.name):
            setup = case.prepared()
            if case.self_funded and not setup.charges_cash:
                return Batch(texts={"notes": []})
            if self.paths_at_once(setup, len(macro)) > 1 and (np.diff(paths) == 1).all():
                batch = self._together(setup, int(paths[0]), macro, weights)
            else:
                batch = self._one_by_one(setup, paths, macro, weights)
            if first == 0:
                roster = setup.system.institutions[["id", "name", "type"]].fillna("")
                batch.texts |= {str(name): column.tolist() for name, column in roster.items()}
                batch.texts["random"] = sources_of_chance(setup)
                batch.outcomes["tied_up"] = _tied_up(setup)
                batch.outcomes["opening_equity"] = setup.opening[Item.EQUITY]
            else:
                # Channels that are not in use leave columns of zeros, which are not worth sending.
                batch.outcomes = {name: sums for name, sums in batch.outcomes.items() if sums.any()}
        return batch

    def _one_by_one(self, setup: Setup, paths: Ints, macro: Floats, weights: Floats) -> Batch:
        batch, kinds = Batch(), len(INSTITUTION_TYPES)
        for place, (factor, weight) in enumerate(zip(macro.tolist(), weights, strict=True)):
            model = self.model(setup, int(paths[place]), factor)
            model.finish()
            batch.add_totals(flattened(model.totals()), place, len(macro))
            batch.add_sums(
                {name: weight * values for name, values in model.outcomes().items()},
                {
                    name: weight * sum_by(setup.types, lost, kinds)
                    for name, lost in model.ledger.losses.items()
                },
            )
            batch.add_notes(notes_of(model))
            # A model is a reference cycle, and the garbage collector cannot see how large its arrays are.
            model.__dict__.clear()
        return batch

    def _together(self, setup: Setup, first: int, macro: Floats, weights: Floats) -> Batch:
        """Only month-end channels act, so whatever they leave alone stays as in a model that has not run."""
        batch, unrun, paths = Batch(), self.model(setup, first, macro[0]), len(macro)
        years = run_paths(setup, np.pad(macro, (0, max(batch_size(setup) - paths, 0))), first)
        defaulted, loss = np.where(years.default_day[:paths] >= 0, 1.0, 0.0), years.loss[:paths]
        channels = {name: lost[:paths] for name, lost in years.loss_by_channel.items()}
        members = {INSTITUTION_TYPES[code]: setup.types == code for code in np.unique(setup.types)}
        totals = unrun.totals() | {
            "macro": macro,
            "default_count": defaulted.sum(axis=1),
            "defaulted": {kind: defaulted[:, rows].mean(axis=1) for kind, rows in members.items()},
            "loss": {kind: loss[:, rows].mean(axis=1) for kind, rows in members.items()},
            "loss_by_channel": {name: lost.sum(axis=1) for name, lost in channels.items()},
        }
        batch.add_totals(flattened(totals), slice(None), paths)
        outcomes = {name: weights.sum() * values for name, values in unrun.outcomes().items()}
        batch.add_sums(
            outcomes | {"defaulted": weights @ defaulted, "loss": weights @ loss},
            {
                name: sum_by(setup.types, weights @ lost, len(INSTITUTION_TYPES))
                for name, lost in channels.items()
            },
        )
        batch.add_notes(unrun.notes)
        return batch


def one_thread() -> Any:
    """Linear algebra on one thread. Its last digits depend on the thread count, which must not show."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def _tied_up(setup: Setup) -> Floats:
    """Each one's cash, margin, fund contributions and extra repo collateral. A fund is members' money."""
    opening = setup.opening
    held = opening[Item.CASH] + opening[Item.MARGIN_POSTED] + opening[Item.FUND_CONTRIBUTION]
    return held - opening[Item.GUARANTEE_FUND] + setup.once(extra_repo_collateral)
