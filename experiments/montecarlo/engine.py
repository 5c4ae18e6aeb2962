"""Cut a study into batches, have them run, and add them up in a fixed order.

The cut depends on the study alone, so every way of running it gives the same bits.
"""

import math
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from abm import Process, Scenario, Setup
from agents import Institution, Response
from agents.responses import registered_responses
from experiments.montecarlo.batch import Batch, Job, Task, one_thread
from experiments.montecarlo.cases import Case, Source, blamed_on, cases_of
from experiments.montecarlo.checkpoint import Checkpoint
from experiments.montecarlo.draws import Sampling, draws_of, require_sampling, usable
from experiments.montecarlo.earlier_releases import as_begun, bring_up_to_date, is_outdated
from experiments.montecarlo.fingerprint import fingerprint
from experiments.montecarlo.progress import Progress
from experiments.montecarlo.sample import Sample
from experiments.montecarlo.schedulers import Scheduler
from markets.errors import InputError
from markets.limits import require_memory, require_within
from markets.remarks import warnings_in
from markets.risk import risk_measures
from markets.tables import System, SystemSource

# Enough batches to share out evenly and to lose little in a crash, and few enough to cost little.
_BATCHES, _MOST_PATHS_IN_A_BATCH = 100, 500
_BYTES_A_PATH = 600


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Which paths to draw, and where to run them. See ``simulate`` for the meaning of each."""

    paths: int
    sampling: Sampling
    levels: Sequence[float]
    confidence: float
    workers: int
    scheduler: Scheduler | None
    checkpoint: str | PathLike[str] | None
    agent_classes: Iterable[type[Institution]]
    processes: Iterable[type[Process]]
    progress: bool

    def __post_init__(self) -> None:
        for name, number in (("paths", self.paths), ("workers", self.workers)):
            if not isinstance(number, int | np.integer) or number < 1:
                raise InputError(f"{name} must be a whole number of at least 1, not {number!r}.")
        require_within("paths", self.paths, "The study")
        if self.workers > 1 and self.scheduler is not None:
            raise InputError("Give workers or a scheduler, not both: a scheduler has its own workers.")
        if isinstance(self.scheduler, str) and not self.scheduler.strip():
            raise InputError("The scheduler's address is blank. Give one such as tcp://127.0.0.1:8786.")
        # These refuse bad options now, rather than after the run.
        require_sampling(self.sampling)
        risk_measures([0.0], levels=self.levels, confidence=self.confidence)


class Study(NamedTuple):
    """The first scenario's set-up, and the same paths of every scenario."""

    setup: Setup
    samples: dict[str, Sample]
    self_funded: dict[str, Sample]
    """The self-funded cases in which anyone's cash is called on or returned."""


def run_study(
    scenarios: Mapping[str, Scenario],
    system: SystemSource | None,
    plan: Plan,
    self_funded: Mapping[str, Scenario] | None = None,
    *,
    known: list[tuple[Source, System]] | None = None,
) -> Study:
    """Run every scenario, and the ``self_funded`` forms of some, under the same names.

    Those forms follow from the scenarios, and their batches are numbered after all others. So they change
    neither the cut nor the fingerprint, and a study that was begun without them resumes. ``known`` is as in
    ``cases_of``.
    """
    again = self_funded or {}
    runs = plan.paths * (len(scenarios) + len(again))
    require_memory(_BYTES_A_PATH * runs, "Keeping the totals of every path")
    with one_thread():
        cases = cases_of(scenarios, system, known=known)
        if plan.checkpoint is not None:
            cases = as_begun(cases, Path(plan.checkpoint))
        job, size = _job(cases, again, plan)
    given = len(scenarios)
    numbers = [n for n, case in enumerate(job.cases) if n < given or case.self_funded]
    setup = job.cases[0].prepared()
    sampling, sampling_notes = usable(plan.sampling, setup)
    draws = draws_of(setup, {case.scenario.seed for case in job.cases}, plan.paths, sampling)
    tasks = [
        (number, first, *draws[job.cases[number].scenario.seed].part(first, size))
        for number in numbers
        for first in range(0, plan.paths, size)
    ]
    checkpoint = None
    if plan.checkpoint is not None:
        cut = {"paths": int(plan.paths), "sampling": sampling}
        checkpoint = Checkpoint(
            Path(plan.checkpoint), cut | fingerprint(replace(job, cases=job.cases[:given]))
        )

    sums = [Batch() for _ in job.cases]
    for case, whole in zip(job.cases, sums, strict=True):
        # Batches that the first release kept do not say which of their notes are warnings.
        whole.add_notes(warnings_in((case.setup or case.system).notes))
    outdated = False
    with closing(_batches(job, tasks, plan, checkpoint)) as batches:
        for (number, first, macro, *_), batch in zip(tasks, batches, strict=True):
            whole = sums[number]
            outdated |= is_outdated(batch)
            whole.add_totals(batch.totals, slice(first, first + len(macro)), plan.paths)
            whole.add_sums(batch.outcomes, batch.channels)
            whole.add_notes(batch.texts["notes"])
            whole.texts = batch.texts | whole.texts
    if checkpoint is not None:
        bring_up_to_date(sums, checkpoint, outdated=outdated)
    sums[0].texts["notes"][:0] = sampling_notes
    drawn, custom = draws[setup.scenario.seed], bool(job.agent_classes or job.processes)
    study = Study(setup, {}, {})
    for case, whole in zip(job.cases, sums, strict=True):
        if whole.totals:
            samples = study.self_funded if case.self_funded else study.samples
            samples[case.name] = Sample(whole, drawn, plan.levels, plan.confidence, custom)
    return study


def _job(cases: list[Case], self_funded: Mapping[str, Scenario], plan: Plan) -> tuple[Job, int]:
    """The job, and the number of paths in a batch."""
    classes = tuple(plan.agent_classes)
    job = Job((), classes, tuple(plan.processes), _responses_used(cases, classes))

    def prepared(case: Case) -> Case:
        with blamed_on(case.name):
            setup = case.prepared()
            job.model(setup)  # checks the input, and fills the set-up's caches before it travels
        return replace(case, setup=setup)

    first = prepared(cases[0])
    size = min(math.ceil(plan.paths * len(cases) / _BATCHES), _MOST_PATHS_IN_A_BATCH)
    together = job.paths_at_once(first.prepared(), plan.paths)
    size = max(size // together, 1) * together

    def ready(case: Case) -> Case:
        """A case that is one batch is prepared where it runs, unless that means reading the user's files."""
        return prepared(case) if size < plan.paths or case.scenario.intensity else case

    def second(case: Case) -> Case:
        """A case with no self-funded form only holds its place, so that the others' numbers are fixed."""
        if case.name not in self_funded:
            return case
        return ready(replace(case, scenario=self_funded[case.name], self_funded=True))

    seconds = map(second, cases if self_funded else ())
    return replace(job, cases=(first, *map(ready, cases[1:]), *seconds)), size


def _responses_used(cases: list[Case], classes: tuple[type[Institution], ...]) -> dict[str, Response]:
    named = {cls.response for cls in classes if isinstance(cls.response, str)}
    for case in cases:
        named |= {case.scenario.response, *case.scenario.responses.by_type.values()}
        named |= set(case.system.institutions["response"].dropna().unique())
    return {name: response for name, response in sorted(registered_responses().items()) if name in named}


def _batches(job: Job, tasks: list[Task], plan: Plan, checkpoint: Checkpoint | None) -> Generator[Batch]:
    """Every task's batch in order: from the checkpoint where it has one, and otherwise run and kept."""
    total = sum(len(task[2]) for task in tasks)
    kept = [checkpoint is not None and checkpoint.has(task) for task in tasks]
    done = sum(len(task[2]) for task, found in zip(tasks, kept, strict=True) if found)
    progress = Progress(total, "paths" if len(job.cases) == 1 else "runs", plan.progress, done)
    if done:
        progress.say(f"Resuming with {done:,} of {total:,} already done.")
    fresh = _run(job, [task for task, found in zip(tasks, kept, strict=True) if not found], plan, progress)
    try:
        for task, found in zip(tasks, kept, strict=True):
            batch = checkpoint.read(task) if checkpoint and found else None
            if batch is None:
                if found:
                    progress.say("A kept batch is damaged, so it is run again.")
                batch = job.run(task) if found else next(fresh)
                if checkpoint:
                    checkpoint.write(task, batch)
            if not found:
                progress.advance(len(task[2]))
            yield batch
    finally:
        fresh.close()
        progress.clear()


def _run(job: Job, tasks: list[Task], plan: Plan, progress: Progress) -> Generator[Batch]:
    if plan.scheduler is None and min(plan.workers, len(tasks)) == 1:
        yield from map(job.run, tasks)
    else:
        from experiments.montecarlo.cluster import run_on_dask  # Dask is slow to import

        yield from run_on_dask(job, tasks, plan.workers, plan.scheduler, progress)
