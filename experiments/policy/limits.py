"""The limit that a reverse stress test sets out to break."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

from markets.errors import InputError, suggest

PREFUNDED = "ccp-prefunded"

_BEYOND_PREFUNDED = "ccp_beyond_prefunded"
_ALIASES = {"defaults": "default_count"}
_FORM = re.compile(r"(?P<total>.+?)\s*(?P<sign>>=|>|=)\s*(?P<value>[^<>=]+)")


@dataclass(frozen=True)
class Limit:
    """It is broken when a total reaches ``value``, or if ``strict`` when it passes it."""

    total: str
    value: float
    strict: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read ``ccp-prefunded``, or a total and a value, as in ``defaults=10`` or ``shortfall>0``."""
        if text.strip() == PREFUNDED:
            return cls(_BEYOND_PREFUNDED, 0.0, strict=True)
        try:
            parts = _FORM.fullmatch(text.strip())
            value = float(parts["value"]) if parts else math.nan
        except ValueError:
            value = math.nan
        if not parts or not math.isfinite(value):
            raise InputError(
                f"Cannot read the limit {text!r}. Write {PREFUNDED}, or a total and a value, as in "
                "defaults=10, shortfall=500 or defaulted.dealer=0.2."
            )
        return cls(_ALIASES.get(parts["total"], parts["total"]), value, parts["sign"] == ">" or value == 0)

    def __str__(self) -> str:
        if self == self.parse(PREFUNDED):
            return "a CCP's prefunded resources run out"
        return f"{self.total} {'passes' if self.strict else 'reaches'} {self.value:,.10g}"

    def check(self, totals: Collection[str]) -> None:
        """Refuse a limit on something other than these totals, since it could never break."""
        if self.total in totals:
            return
        if self.total == _BEYOND_PREFUNDED:
            raise InputError("No trade is cleared through a CCP here, so choose another limit.")
        raise InputError(f"There is no total {self.total!r}. {suggest(self.total, [*_ALIASES, *totals])}")

    def broken(self, totals: Mapping[str, float]) -> bool:
        """Whether a run with these totals breaks it."""
        reached = totals.get(self.total, 0.0)
        return reached > self.value if self.strict else reached >= self.value
