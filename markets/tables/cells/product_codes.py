"""What a CFI code, or the name of a floating rate, says of a trade's product."""

import re

# ISO 10962: a CFI code's first letter is the contract, its second the asset class, and the rest its terms.
_CFI = re.compile("[SJHOF][A-Z]{5}")
_CFI_OF_TABLES = {"swaps": "SR", "cds": "SC", "fx_forwards": "JF"}
_CFI_NOT_COVERED = {
    "[HO]": "option",
    "SRA": "basis swap",
    "SRD": "swap of two fixed rates",
    "SRG": "inflation swap",
    "SRZ": "zero-coupon swap",
    "SR.[DIY]": "notional that changes",
    "SR..C": "cross-currency swap",
    "SCV": "CDS on a tranche",
    "SCB": "CDS on a basket",
    "SC.T": "total return swap",
    "JF..[CS]": "contract for difference",
    "JF...[CN]": "non-deliverable forward",
}
NOT_A_RATE = {
    "inflation swap": r"CPI|HICP|RPI\b|INFLATION",
    "constant maturity swap": r"^(SWAP|ISDA|TREA)$|\bCMS|SWAP RATE|ISDAFIX",
}
"""The products whose floating leg is no short-term rate, each with a pattern of that leg's name."""


def is_cfi(text: str) -> bool:
    """Whether this has the form of a derivative's CFI code."""
    return bool(_CFI.fullmatch(text))


def uncovered_in_cfi(cfi: str) -> str:
    """The name of the terms in a CFI code that no table holds, or a blank."""
    return next((name for start, name in _CFI_NOT_COVERED.items() if re.match(start, cfi)), "")


def cfi_is_plain(cfi: str, table: str) -> bool:
    """Whether a CFI code is that of a table's own product.

    >>> [cfi_is_plain(code, "swaps") for code in ("SRCCSP", "SRGCSP", "HRCAVP", "SCUCCA")]
    [True, False, False, False]
    """
    return cfi.startswith(_CFI_OF_TABLES[table]) and not uncovered_in_cfi(cfi)
