"""Members' prefunded contributions to their CCPs."""

import numpy as np
import pandas as pd

from markets.arrays import Floats, sum_by
from markets.errors import InputError
from markets.tables import System
from markets.valuation import NettingSets


def member_accounts(system: System, sets: NettingSets) -> Floats:
    """For each netting set, 1 if it joins a CCP to one of its members, else 0."""
    memberships = system.institutions["member_of"].reset_index(drop=True).dropna().str.split(";").explode()
    ccps = system.ids.get_indexer(pd.Index(memberships.str.strip()))
    is_member = np.zeros(len(sets))
    is_member[sets.locate(memberships.index.to_numpy(np.intp), ccps)[0]] = 1
    return is_member


def opening_contributions(system: System, sets: NettingSets, margin: Floats) -> Floats:
    """The member's contribution in each netting set with a CCP.

    A CCP's ``guarantee_fund`` is split in proportion to the margin that its members post, or equally if
    they post none. Members' own ``guarantee_fund`` entries take the place of that split.
    """
    contributions = np.zeros(len(sets))
    cleared = np.flatnonzero(member_accounts(system, sets))
    ccp = sets.ccp[cleared]
    member = sets.first[cleared] + sets.second[cleared] - ccp
    given = system.numbers("institutions", "guarantee_fund")
    posted = margin[:, cleared].sum(axis=0)
    weight = np.where(sum_by(ccp, posted, system.size)[ccp] > 0, posted, 1.0)
    split = np.nan_to_num(given[ccp]) * weight / sum_by(ccp, weight, system.size)[ccp]
    own = given[member] / np.bincount(member, minlength=system.size)[member]
    contributions[cleared] = np.where(np.isnan(own), split, own)

    totals = sum_by(ccp, contributions[cleared], system.size)
    for row in np.unique(ccp[~np.isnan(given[ccp]) & ~np.isclose(totals[ccp], given[ccp], rtol=1e-6)]):
        cure = (
            f"The members' contributions add up to {totals[row]:g}. Give the fund or the contributions alone."
        )
        raise InputError(system.problem("institutions", row, "guarantee_fund", cure))
    return contributions
