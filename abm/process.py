"""The base class of everything that happens in a run."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from abm.calendar import Phase
from markets.arrays import Floats, Ints
from markets.payments import Behaviour, Obligations

if TYPE_CHECKING:
    from abm.model import Model
    from abm.setup import Setup


@dataclass(frozen=True, eq=False)
class Dues:
    """What one process puts into the day's payment cycle.

    ``keys`` number the debts from 0 to below ``key_count``, and stay the same from day to day, so that
    one which stays unpaid counts towards the shortfall once.
    """

    channel: str
    obligations: Obligations
    keys: Ints
    key_count: int


class Process:
    """One kind of event, acting on all institutions at once. Subclass it and override what you need.

    ``dues``, ``before_settlement``, ``adjust`` and ``settle`` tie the built-in processes to the payment
    cycle. They are not public, and may change.
    """

    phase: ClassVar[Phase]

    def __init__(self, model: "Model") -> None:
        self.model = model

    @classmethod
    def applies(cls, setup: "Setup") -> bool:
        """Whether a run of this set-up has the process at all."""
        return True

    def days(self) -> Iterable[int]:
        """The days on which it is known to run. ``model.schedule`` adds others."""
        return range(1, self.model.calendar.last_day + 1)

    def run(self) -> None:
        """Act, on ``model.day``."""

    def on_default(self, rows: Ints) -> None:
        """Hear of defaults as they are declared."""

    def dues(self) -> Dues | None:
        """The payments that it has falling due now. Asking must change nothing."""
        return None

    def before_settlement(self) -> None:
        """Act once all of today's payments are known, and before any is made."""

    def adjust(self, behaviour: Behaviour) -> Behaviour:
        """How institutions meet stress today, where the process changes that."""
        return behaviour

    def settle(self, dues: Dues, paid: Floats, margin_used: Floats) -> None:
        """Book what the payment cycle paid on its dues."""

    def audit(self) -> None:
        """Raise ``AuditError`` if its own books and the ledger disagree."""

    def totals(self) -> Mapping[str, Any]:
        """Headline numbers so far, as floats or mappings of floats. Cheap: every path is asked."""
        return {}

    def outcomes(self) -> Mapping[str, Floats]:
        """Numbers per institution so far."""
        return {}

    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Its tables for the result."""
        return {}

    def findings(self) -> Iterable[str]:
        """Sentences for the summary."""
        return ()

    def _peer[P: Process](self, cls: type[P]) -> P:
        """Another process, which is in every run that has this one."""
        process = self.model.process(cls)
        assert process is not None
        return process
