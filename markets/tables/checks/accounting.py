"""Drawing up the account of a table that has been read."""

from collections import Counter

import numpy as np

from markets.tables.account import ELSEWHERE, TableAccount
from markets.tables.checks.unread_columns import unread_in
from markets.tables.layouts.locating import IGNORED, NOT_CHOSEN
from markets.tables.layouts.product_terms import NOT_COVERED
from markets.tables.layouts.table import Table, Tables


def account_of(name: str, table: Table, tables: Tables) -> TableAccount:
    """What became of a table's rows and columns. Other ``tables`` may have used some of its sheet's."""
    left_out = Counter(table.rest.left_out)
    sharing = [other.rest.rows for other in tables.values() if other.place.file == table.place.file]
    if len(sharing) > 1:
        elsewhere = len(np.setdiff1d(np.concatenate(sharing), table.rest.rows))
        for why in (NOT_CHOSEN, NOT_COVERED):
            moved = min(left_out[why], elsewhere - left_out[ELSEWHERE])
            left_out.update({why: -moved, ELSEWHERE: moved})
    ignored = [heading for heading, use in table.rest.consulted.items() if use == IGNORED]
    consulted = {heading: use for heading, use in table.rest.consulted.items() if use != IGNORED}
    return TableAccount(
        name,
        table.place.file,
        rows=len(table.rest.rows),
        records=len(table.frame),
        left_out=dict(+left_out),
        columns=table.used | consulted,
        unread=tuple(heading or "one with no heading" for heading in unread_in(table, tables).headings),
        ignored=tuple(ignored),
    ).with_gross(table.frame)
