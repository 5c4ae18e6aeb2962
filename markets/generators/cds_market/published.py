"""The inputs that Paddrik, Rajan and Young (2019) publish, in $ millions. None of their results is here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Group:
    """One type of firm. The ``top_`` figures are sums over the five that owe most under CCAR (table 3)."""

    count: int
    volatility: float
    """Table 1: the mean standard deviation of a week's net calls over gross notional."""
    mean_buffer: float
    """Table 2, at 99.7%."""
    top_notional: float
    top_owes: float
    top_is_owed: float
    top_buffer: float
    initial_stress: float
    """Table 5, first column: what is owed beyond receipts and buffers, before any contagion."""


TOP = 5

# Only the members are counted in the paper. The other counts are assumed: they make about 900 firms, and
# turn table 2's means into table 7's total buffer.
GROUPS = {
    "dealer": Group(26, 0.0009, 334, 7_151_000, 8_396, 5_510, 2_276, 812),
    "bank": Group(140, 0.0106, 9.1, 31_000, 268, 8, 80, 244),
    "fund": Group(670, 0.0235, 41.0, 296_000, 9_730, 263, 1_742, 8_577),
    "insurer": Group(65, 0.0224, 34.7, 30_000, 557, 48, 184, 334),
}
CLIENT_TYPES = ("bank", "fund", "insurer")

CCP_NOTIONAL = 3_344_000.0
CCP_OWES = 8_747.0
GUARANTEE_FUND = 2_400.0
TOTAL_MARGIN = 20_300.0
TOTAL_BUFFERS = 42_100.0
