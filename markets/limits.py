"""The largest inputs that Knockon accepts, and a check that a job will fit in memory."""

import os
from functools import cache
from pathlib import Path

from markets.errors import InputError

LIMITS = {
    "rows": 100_000_000,
    "columns": 16_384,
    "cell_characters": 32_767,
    "unpacked_bytes": 2_000_000_000,
    "institutions": 10_000_000,
    "links": 1_000_000_000,
    "days": 36_500,
    "months": 1_200,
    "paths": 10_000_000,
}
# Products of a few such numbers stay finite.
LARGEST_AMOUNT = 1e21
_CONTAINER_CAPS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_within(limit: str, number: float, what: str) -> None:
    """Raise ``InputError`` if ``what`` has more of something than ``LIMITS[limit]``."""
    if number > LIMITS[limit]:
        raise InputError(f"{what} has {number:,.0f} {limit}, past the limit of {LIMITS[limit]:,}. Use fewer.")


def require_memory(size: float, what: str) -> None:
    """Raise ``InputError``, with the estimate, if ``size`` bytes are more than this machine has."""
    memory = _memory()
    if memory is not None and size > memory:
        raise InputError(
            f"{what} would need about {size / 1e9:,.1f} GB of memory, and this machine has "
            f"{memory / 1e9:,.1f} GB. Make it smaller, or use a larger machine."
        )


@cache
def _memory() -> int | None:
    """Physical memory, or a container's share of it. None where the system does not say."""
    sizes = []
    if hasattr(os, "sysconf"):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for cap in map(Path, _CONTAINER_CAPS):
        if os.access(cap, os.R_OK) and (text := cap.read_text().strip()).isdigit():
            sizes.append(int(text))
    return min(sizes, default=None)
