"""Logs in which each report has an id of its own, and names the report that it changes or ends."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from markets.arrays import Bools, Ints
from markets.tables.cells.raw import Cells
from markets.tables.formats.sheet import Sheet
from markets.tables.layouts.headings import terms

_EARLIER = ("original", "orig")
_AN_ID = {"id", "identifier", "uti", "usi", "ref", "number", "no"}


class Lineage(NamedTuple):
    heading: str
    """That of the column which names an earlier report."""
    trades: Ints
    """A number for each row, which the reports of one trade share."""
    replaced: Bools
    """The rows that a later report names."""


def lineage_of(sheet: Sheet) -> Lineage | None:
    """The ties between rows, if there is a column such as ``Original Dissemination Identifier``."""
    said = [terms(heading) for heading in sheet.headings]
    for at, words in enumerate(said):
        if len(words) > 1 and words[0] in _EARLIER and words[-1] in _AN_ID and words[1:] in said:
            return _tied(sheet.headings[at], sheet.columns[said.index(words[1:])], sheet.columns[at])
    return None


def _tied(heading: str, own: Cells, earlier: Cells) -> Lineage:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    texts = np.concatenate([own.texts(), earlier.texts()])
    codes, names = pd.factorize(pd.Series(texts).mask(texts == ""))
    ids, parents = np.split(codes, 2)
    # A row without an id is a report by itself.
    ids = np.where(ids < 0, len(names) + np.arange(len(ids)), ids)
    is_tied, size = (parents >= 0) & (parents != ids), len(names) + len(ids)
    ties = coo_array((np.ones(is_tied.sum()), (ids[is_tied], parents[is_tied])), shape=(size, size))
    return Lineage(
        heading, connected_components(ties, directed=False)[1][ids], np.isin(ids, parents[is_tied])
    )
