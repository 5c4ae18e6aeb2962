"""The banking sector's year under each book, by each of the three methods."""

from dataclasses import dataclass, field

import numpy as np

from experiments.studies._economies import Way, simulate
from experiments.studies.heise_kuhn.scenarios import Book
from markets.arrays import Floats
from markets.credit.economy import economy_limit
from markets.credit.macro import MACRO_GRID, MacroLaw

SIMULATED_MACRO = np.array([-3, -1.5, -0.5, 0.5, 1.25, 2, 2.5, 3, 3.5, 4, 4.75, 6])
HEDGED_SHARES = np.linspace(0, 1, 11)
BET_VOLUMES = np.linspace(0, 2, 5)


@dataclass(frozen=True)
class Banks:
    """The banks' defaulted fraction and loss per bank, at each macro factor and as distributions."""

    macro: Floats
    defaulted_at: Floats
    loss_at: Floats
    defaulted: MacroLaw
    loss: MacroLaw


@dataclass
class Solutions:
    """Solves each book once."""

    banks: int
    seed: int
    _solved: dict[tuple[Book, Way], Banks] = field(default_factory=dict)

    def __call__(self, book: Book, way: Way) -> Banks:
        if (book, way) not in self._solved:
            self._solved[book, way] = self._solve(book, way)
        return self._solved[book, way]

    def _solve(self, book: Book, way: Way) -> Banks:
        economy = book.economy(self.banks)
        if way == "simulated":
            macro = SIMULATED_MACRO
            years = simulate(economy, "bank", macro, self.seed, same_luck=True)
            defaulted, loss = years.defaulted[:, -1], years.loss
        else:
            macro = MACRO_GRID
            outcome = economy_limit(economy, macro, method=way)["bank"]
            defaulted, loss = outcome.defaulted[:, -1], outcome.loss
        laws = (MacroLaw.of(macro, values, noisy=way == "simulated") for values in (defaulted, loss))
        return Banks(macro, defaulted, loss, *laws)
