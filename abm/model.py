"""The Mesa model: one path of a scenario."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from abm.calendar import Phase
from abm.on_mesa.base import DailyModel
from abm.on_mesa.draws import Default, Rng, path_chosen
from abm.process import Process
from abm.processes import PROCESSES
from abm.processes.agent_steps import AgentSteps
from abm.results import Result
from abm.results.channels import CAUSE_WORDS
from abm.results.collecting import collect, outcomes_of, totals_of
from abm.scenario import ScenarioSource
from abm.setup import Setup
from abm.setup.currencies import denominations
from abm.setup.hedges import hedgeable
from abm.setup.lookups import (
    booked_obligations,
    has_clearing,
    has_daily_prices,
    pays_carry,
    waits_for_hedges,
)
from abm.setup.recoveries import recovery_terms
from abm.setup.securities import bonds_of, face_per_opening_value, opening_repos
from abm.setup.selection import no_institution
from agents import CCP, Bank, Dealer, Firm, Fund, Institution, Insurer
from agents.books.accounts import Accounts
from agents.books.currencies import Currencies
from agents.books.defaults import Cause, Defaults
from agents.books.estates import Estates
from agents.books.income import Income
from agents.books.journal import Journal
from agents.books.ledger import AuditError, Item, Ledger
from agents.books.loans import Loans
from agents.books.portfolios import Portfolios
from agents.books.positions import Positions
from agents.books.prices import Pricing
from agents.books.repos import Repos
from agents.clearing.house import ClearingHouses
from agents.constraints.keeping import Constraints
from agents.institutions.subclasses import checked_classes
from agents.liquidity.cycle import PaymentCycle
from agents.liquidity.ladder import Ladder
from markets.arrays import Bools, Floats, Ints
from markets.errors import InputError
from markets.moves import Moves, future_moves
from markets.remarks import Caution
from markets.streams import stream
from markets.tables.schema import INSTITUTION_TYPES
from markets.wording import some

_CLASSES: tuple[type[Institution], ...] = (Firm, Bank, Insurer, Dealer, Fund, CCP)


class Model(DailyModel):
    """Institutions, their ledger and a queue of events. Time is counted in business days.

    ``step`` runs one day, ``advance`` runs to the next day on which anything happens, and ``run`` goes
    to the end and returns the result.

    ``path`` picks the random draws, and ``macro`` overrules the macro factor. ``agent_classes`` are
    subclasses that take the place of the built-in agents of their type, and ``processes`` join the
    built-in ones. Without ``detail`` only totals are kept, which is what Monte Carlo needs.

    Mesa's ``rng`` picks the draws too: ``rng=7`` is path 7, and a generator, or ``None`` for fresh draws, is
    asked for a path's number. The system and margin's look-back still follow the scenario's seed.

    Public, besides those three and Mesa's own, are ``finish``, ``result``, ``totals``, ``outcomes``,
    ``model[id]``, ``day``, ``path``, ``setup``, ``settings``, ``system``, ``calendar``, ``ledger``,
    ``defaults.alive``, ``stream``, ``process``, ``schedule``, ``declare_default``, ``log``, ``note`` and
    ``audit``. The rest serves the built-in processes, and may change.
    """

    def __init__(
        self,
        scenario: Setup | ScenarioSource,
        *,
        path: int = 0,
        macro: float | None = None,
        agent_classes: Iterable[type[Institution]] = (),
        processes: Iterable[type[Process]] = (),
        detail: bool = True,
        rng: Rng | Default = Default.SCENARIO_SEED,
    ) -> None:
        self.setup = setup = scenario if isinstance(scenario, Setup) else Setup(scenario)
        # Mesa keeps the name `scenario` for a class of its own.
        self.settings, self.system, self.calendar = setup.scenario, setup.system, setup.calendar
        self.path = path if isinstance(rng, Default) else path_chosen(rng, path)
        self.detail = detail
        super().__init__(setup.system.size, rng if isinstance(rng, int) else self.stream("agents"))

        self.classes = {cls.type: cls for cls in (*_CLASSES, *checked_classes(agent_classes))}
        self.responses = setup.responses
        self._adopt_class_responses()
        steps = [AgentSteps] if any(cls.has_step() for cls in self.classes.values()) else []
        self._process_classes: tuple[type[Process], ...] = (*PROCESSES, *steps, *processes)
        self._given_macro = self.settings.macro if macro is None else macro
        self._pending: dict[tuple[int, Process], Any] = {}
        self._begin()

    def _begin(self) -> None:
        self.macro = self._given_macro
        self.notes = dict.fromkeys(self.setup.notes)
        self.events: list[tuple[int, str, str]] = []
        self._open_books()
        self.processes = [cls(self) for cls in self._process_classes if cls.applies(self.setup)]
        for process in self.processes:
            for day in process.days():
                self.schedule(process, day)

    def _open_books(self) -> None:
        setup = self.setup
        self.market = setup.market
        self.defaults = Defaults(self.system.size, len(self.market.names))
        self.ledger = Ledger(setup.opening, Journal(kept=self.detail, alive=self.defaults.alive))
        self.currencies = Currencies(self, setup.once(denominations))
        booked = setup.once(booked_obligations)
        self.accounts = Accounts(
            setup.sets, setup.margin, booked, self.ledger, self.defaults.alive, setup.unmargined_values
        )
        self.loans = Loans(setup.loans, self.ledger)
        face_per_unit = setup.once(face_per_opening_value)
        self.portfolios = Portfolios(setup.holdings, face_per_unit, self.settings.fire_sales, self.ledger)
        self.repos = Repos(self, *setup.once(opening_repos))
        self.positions = Positions(self, setup.book, self.calendar.dates, partial(setup.once, hedgeable))
        self.estates = Estates(self, setup.once(recovery_terms), waits_for_hedges=waits_for_hedges(setup))
        self.cycle = PaymentCycle(self)
        self.cycle.books += [self.accounts, self.loans] if setup.daily else [self.loans]
        self.ladder = Ladder(self, {str(kind): order for kind, order in self.settings.ladders.items()})
        self.constraints = Constraints(self, self.settings.constraints)
        self.pricing: Pricing | None = None
        if has_daily_prices(setup):
            self.pricing = Pricing(self, setup.once(bonds_of), self.settings.fire_sales)
        self.income: Income | None = None
        if pays_carry(setup):
            given = self.system.numbers("institutions", "income")
            self.income = Income(given, self.ledger, self.defaults.alive)
        self.clearing: ClearingHouses | None = None
        if has_clearing(setup):
            self.clearing = ClearingHouses(self, setup.members, setup.contributions, self.settings.ccp)

    @property
    def starting_equity(self) -> Floats:
        """The equity with which each institution began, at today's rate for its own currency."""
        return self.currencies.translated(self.setup.opening[Item.EQUITY])

    @cached_property
    def moves(self) -> Moves:
        """This path's daily moves of spreads and rates."""
        settings, dates = self.settings, self.calendar.dates[1:]
        return future_moves(self.system, self.setup.market, dates, settings.market, settings.seed, self.path)

    @property
    def day(self) -> int:
        """The business day reached; 0 before the first."""
        return min(int(self.time), self.calendar.last_day)

    @property
    def running(self) -> bool:
        """Whether any day is left. Set it to False to stop Mesa's own loops early."""
        return self._running and self.time < self.calendar.last_day

    @running.setter
    def running(self, running: bool) -> None:
        self._running = running

    def advance(self) -> None:
        """Run to the end of the next day on which anything happens."""
        if self.time < self.calendar.last_day:
            self.run_until(min((day for day, _ in self._pending), default=self.calendar.last_day))

    def finish(self) -> None:
        """Run to the end."""
        if self.time < self.calendar.last_day:
            self.run_until(self.calendar.last_day)

    def run(self) -> Result:
        """Run to the end and return the result."""
        self.finish()
        return self.result()

    def result(self) -> Result:
        """The result so far."""
        return collect(self)

    def totals(self) -> dict[str, Any]:
        """The headline numbers so far, without building any table."""
        return totals_of(self)

    def outcomes(self) -> dict[str, Floats]:
        """Numbers per institution so far, in the order of ``system.ids``."""
        return outcomes_of(self)

    def __getitem__(self, id: str) -> Institution:
        """The agent with that id."""
        ids = self.system.ids
        if id not in ids:
            raise InputError(no_institution(ids, id))
        return self.agent(int(ids.get_indexer(pd.Index([id]))[0]))

    def stream(self, name: str) -> np.random.Generator:
        """This path's random numbers for one purpose, from their beginning."""
        return stream(self.settings.seed, name, self.path)

    def reset_rng(self, rng: Rng = None) -> None:
        """Choose other draws, as ``rng=`` does. With ``None``, only ``model.rng`` is rewound.

        Once anything has happened, only the draws still to come are changed, and the result warns of it.
        """
        if rng is None:
            super().reset_rng()
            return
        self.path = path_chosen(rng)
        self._seed_mesa(rng if isinstance(rng, int) else self.stream("agents"))
        self.__dict__.pop("moves", None)
        if self._is_untouched():
            for event in self._pending.values():
                event.cancel()
            self._pending = {}
            self._begin()
        else:
            warning = (
                f"reset_rng changed the draws after day {self.day}, so no single path repeats this run. The "
                "macro factor and any implied defaults had been drawn already, and were kept."
            )
            self.note(Caution(warning))

    def process[P: Process](self, cls: type[P]) -> P | None:
        """The run's process of that class, if it has one."""
        return next((process for process in self.processes if isinstance(process, cls)), None)

    def schedule(self, process: Process, day: int) -> None:
        """Have a process run on a day, unless it is already due then or the run ends first."""
        if day <= self.calendar.last_day and (day, process) not in self._pending:
            # Mesa holds callbacks weakly, so this must be a bound method of something that lives on.
            event = self.schedule_event(self._fire, at=day, priority=process.phase)
            event.function_args = [day, process]
            self._pending[day, process] = event

    def request(self, phase: Phase, day: int) -> None:
        """Have whichever built-in process serves that phase run on a day."""
        for process in self.processes:
            if process._on_request and process.phase == phase:
                self.schedule(process, day)

    def prepare_for_sale(self) -> None:
        """Before an agent sells by choice: see that it may, and have the new prices tested for solvency."""
        if not self.settings.channels.fire_sales:
            cure = "An agent tried to sell, but sales are off. Set this to true."
            raise InputError(self.settings.problem("channels.fire_sales", cure))
        self.request(Phase.SOLVENCY, max(self.day, 1))

    def announce_credit_events(self, names: Ints, day: int) -> None:
        """Have the CDS on those reference names pay on a day, unless they do earlier."""
        if len(names):
            days = self.defaults.credit_event_day
            days[names] = np.minimum(days[names], day)
            self.request(Phase.CREDIT_EVENTS, day)

    def declare_default(self, rows: Ints, cause: Cause, gap: Floats | None = None) -> None:
        """Put distinct institutions in default now, each lacking ``gap``. The dead are passed over."""
        living = self.defaults.alive[rows]
        if not living.any():
            return
        rows = rows[living]
        self.defaults.declare(rows, self.day, cause, None if gap is None else gap[living])
        self.loans.stop_calls(rows)
        if self.detail:
            self.log("default", f"In default, {CAUSE_WORDS[cause]}: {self.named(rows)}.")
        for process in self.processes:
            process.on_default(rows)
        self.estates.open()

    def whose_class(self, test: Callable[[type[Institution]], bool]) -> Bools:
        """The institutions whose agent class passes a test."""
        passes: Bools = np.array([test(self.classes[name]) for name in INSTITUTION_TYPES])
        return passes[self.setup.types]

    def decide(
        self, decision: Callable[[type[Institution]], Callable[..., Floats]], rows: Ints, *arrays: Any
    ) -> Floats:
        """Ask each class for a decision on its own among ``rows``, passing their part of ``arrays``."""
        decided = np.zeros(len(rows))
        types = self.setup.types[rows]
        for code in np.flatnonzero(np.bincount(types)):
            own = np.flatnonzero(types == code)
            method = decision(self.classes[INSTITUTION_TYPES[code]])
            decided[own] = method(self, rows[own], *(array[own] for array in arrays))
        return decided

    def log(self, kind: str, message: str) -> None:
        """Add a line to the event log."""
        if self.detail:
            self.events.append((self.day, kind, message))

    def note(self, *notes: str) -> None:
        """Add assumptions or warnings that the result must state."""
        self.notes |= dict.fromkeys(notes)

    def named(self, rows: Ints) -> str:
        """The first few of those institutions' ids, for a sentence."""
        shown = self.setup.once(_ids)[rows[:5]].tolist()
        # The rest are only counted, so their rows can stand in for ids.
        return some([*shown, *rows[5:]], most=5)

    def audit(self) -> None:
        """Raise ``AuditError`` unless the books balance, cash is conserved and the contracts add up."""
        self.ledger.audit()
        self.accounts.audit()
        self.loans.audit()
        self.portfolios.audit()
        self.repos.audit()
        for process in self.processes:
            process.audit()

    def _fire(self, day: int, process: Process) -> None:
        del self._pending[day, process]
        self.ledger.journal.day = day
        process.run()
        if self.settings.audit:
            try:
                self.audit()
            except AuditError as error:
                raise AuditError(f"after {type(process).__name__} on day {day}, {error}") from error

    def _is_untouched(self) -> bool:
        at_opening = all(np.array_equal(self.ledger[item], self.setup.opening[item]) for item in Item)
        return self.time == 0 and at_opening and bool(self.defaults.alive.all())

    def _adopt_class_responses(self) -> None:
        for name, cls in self.classes.items():
            if cls.response is not None:
                rows = np.flatnonzero(self.setup.is_type(name) & self.system.institutions["response"].isna())
                self.responses = self.responses.with_response(rows, cls.response, self.settings.responses)
                self.responses.check(self.system)

    def _class_of(self, row: int) -> type[Institution]:
        return self.classes[INSTITUTION_TYPES[self.setup.types[row]]]


def _ids(setup: Setup) -> np.ndarray:
    return setup.system.ids.to_numpy()
