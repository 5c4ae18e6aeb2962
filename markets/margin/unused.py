"""A policy on a model's keys must not seem to do nothing because the amounts are read from a table."""

from collections.abc import Iterable

from markets.errors import InputError, Problem
from markets.margin.exposure import Exposure
from markets.settings import Settings


def report_unused(
    exposure: Exposure, table: str, settings: Settings, keys: Iterable[str], *, chosen: bool
) -> None:
    """Refuse those of ``keys`` that are not at their defaults, or note them if ``given`` was ``chosen``."""
    default = type(settings)()
    changed = [f"{table}.{key}" for key in keys if getattr(settings, key) != getattr(default, key)]
    if changed and chosen:
        exposure.note(f'With {table}.method = "given", these keys have no effect: {", ".join(changed)}.')
    elif changed:
        message = (
            "this key has no effect, because the system's tables give the amounts. "
            f'Set {table}.method = "var" (in the baseline too, when comparing), or use {table}.scale.'
        )
        raise InputError(*(Problem(message, column=key) for key in changed))
