"""Rules that make leveraged holders safer before a run: minimum haircuts and buffers against yields."""

import numpy as np
import pandas as pd

from markets.arrays import Floats, divided, sum_by
from markets.cascades import Holdings
from markets.remarks import Caution
from markets.repo import Pledges, asset_haircuts
from markets.tables import System
from markets.tables.roles import is_type
from markets.valuation import Book, Market, NettingSets
from markets.valuation.bonds import Bonds
from markets.wording import ROUNDING, count
from markets.yield_buffer import derivative_calls_per_bp, lending_haircuts, repo_calls_per_bp


def with_minimum_haircut(system: System, minimum: float) -> System:
    """The system with no haircut under the minimum.

    A borrower that then lacks collateral sells just enough of the asset to repay part of its repos on it.
    That happens in calm markets, so it moves no price.
    """
    holdings = Holdings.of(system)
    repos = Pledges.of(system, holdings)
    haircut, size = np.maximum(repos.haircut, minimum), len(holdings.units)
    needed = sum_by(repos.holding, repos.amount / (1 - haircut), size)
    borrowed = sum_by(repos.holding, repos.amount, size)
    # Repaying a share s by selling as much leaves (1 − s) × needed to pledge, from held − s × borrowed.
    repaid = divided(needed - holdings.units, needed - borrowed)
    repaid = repaid.clip(0, 1)
    sold = repaid * borrowed

    amounts, haircuts = system.numbers("loans", "amount"), system.numbers("loans", "haircut")
    amounts[repos.row], haircuts[repos.row] = repos.amount * (1 - repaid[repos.holding]), haircut
    asset = holdings.names.get_indexer(pd.Index(system.holdings["asset"]))
    kept = 1 - divided(sold, holdings.units)
    held = system.holdings["amount"] * kept[holdings.find(system.rows("holdings", "id"), asset)]
    smaller, table = sum_by(holdings.holder, sold, system.size), system.institutions
    # Lenders put what they are repaid into other assets.
    returned = sum_by(
        system.rows("loans", "lender")[repos.row], repos.amount - amounts[repos.row], system.size
    )
    note = "No repo in the tables has a haircut under the minimum."
    if raised := int((haircut > repos.haircut).sum()):
        met = "Borrowers have enough free holdings to pledge."
        if sold.sum() > ROUNDING * borrowed.sum():
            met = f"Borrowers give up holdings of {system.money(sold.sum())} before the run to meet it."
        note = f"The minimum haircut raises that of {count(raised, 'repo')}. {met}"
    return system.with_tables(
        loans=system.loans.assign(amount=amounts, haircut=haircuts),
        holdings=system.holdings.assign(amount=held),
        assets=system.assets.assign(haircut=system.assets["haircut"].clip(lower=minimum)),
        institutions=table.assign(
            total_assets=table["total_assets"] - smaller,
            external_assets=table["external_assets"] - smaller + returned,
        ),
        notes=(note,),
    )


def with_yield_buffers(
    system: System, market: Market, cash: Floats, buffer_bp: float
) -> tuple[System, Floats]:
    """The system in which funds can meet the calls from that rise in yields, and the cash given."""
    holdings, sets = Holdings.of(system), NettingSets.of(system)
    repos, bonds = Pledges.of(system, holdings), Bonds.of(system, holdings.names, holdings.issuers, market)
    duration = bonds.durations(market, np.zeros(len(holdings.names)))[holdings.asset[repos.holding]]
    per_bp = repo_calls_per_bp(holdings.holder[repos.holding], repos.amount, duration, system.size)
    party = np.stack([sets.first, sets.second])
    per_bp += derivative_calls_per_bp(Book.of(system, sets, market), market, party, system.size)

    haircut = lending_haircuts(asset_haircuts(system, holdings)[holdings.asset], repos.holding, repos.haircut)
    free = np.maximum(holdings.units - repos.pledged(holdings), 0)
    resources = cash + sum_by(holdings.holder, free * (1 - haircut), system.size)
    exposed = is_type(system, "fund") & (per_bp > 0)
    given = np.maximum(buffer_bp * per_bp - resources, 0) * exposed

    funds = count(int(np.count_nonzero(given)), "fund")
    note = f"Sponsors give {funds} {system.money(given.sum())} to reach that buffer."
    if not exposed.any():
        note = Caution("No fund is called when yields rise, so funds.opening_buffer_bp has no effect.")
    table = system.institutions
    raised = {
        column: table[column] + given for column in ("cash", "equity", "total_assets", "external_assets")
    }
    return system.with_tables(institutions=table.assign(**raised), notes=(note,)), given
