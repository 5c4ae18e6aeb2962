"""Initial margin and liquidity buffers.

Margin arrays have shape (2, netting sets): row 0 is posted by the set's ``first`` party and held by its
``second``, and row 1 is the reverse.
"""

from markets.margin.buffers import liquidity_buffers
from markets.margin.exposure import Exposure, value_at_risk
from markets.margin.initial import margin_method, margin_transfers, required_margin, with_ccp_scales
from markets.margin.settings import BufferSettings, MarginSettings

__all__ = [
    "BufferSettings",
    "Exposure",
    "MarginSettings",
    "liquidity_buffers",
    "margin_method",
    "margin_transfers",
    "required_margin",
    "value_at_risk",
    "with_ccp_scales",
]
