"""A generated banking system, as in chapters III and IV of Minca (2011), with the funding of chapter I."""

from datetime import date
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from markets.generators.numbering import serials
from markets.limits import require_memory, require_within
from markets.networks import Network, blanchard, erdos_renyi, pareto_degrees
from markets.settings import Fraction, NonNegative, Positive, Settings
from markets.streams import stream
from markets.tables import System

_BYTES_PER_ROW = 300


class InterbankSettings(Settings):
    """Banks that lend to each other and hold the same few assets."""

    banks: Annotated[int, Field(ge=2, le=1_000_000)] = 200
    """The number of banks."""
    network: Literal["blanchard", "erdos-renyi"] = "blanchard"
    """A scale-free network, or one in which every pair is as likely to be linked."""
    debtors: Annotated[int, Field(ge=1, le=1000)] = 4
    """The least number of a bank's borrowers (Blanchard), or the mean (Erdős–Rényi)."""
    degree_tail: Annotated[float, Field(gt=1)] = 2.19
    """Blanchard: the Pareto exponent of the number of borrowers."""
    attachment: Annotated[float, Field(ge=0, le=10)] = 1.1
    """Blanchard: borrowers are picked by their own number of borrowers to this power."""
    exposure_tail: Annotated[float, Field(gt=1)] = 2.61
    """The Pareto exponent of loan sizes."""
    smallest_loan: Positive = 100.0
    """The smallest loan, which sets the scale of every amount."""
    interbank_share: Annotated[float, Field(gt=0, le=1)] = 0.2
    """Loans to banks over total assets; less for a bank whose borrowing needs a larger balance sheet."""
    capital_ratio: Annotated[float, Field(gt=0, lt=1)] = 0.08
    """Equity over total assets."""
    cash_share: Fraction = 0.03
    """Cash over external assets, on average. Banks spread evenly around it."""
    securities_share: Fraction = 0.3
    """Marketable holdings over the external assets that are not cash, likewise."""
    assets: Annotated[int, Field(ge=1, le=100)] = 5
    """The number of marketable assets."""
    depth: Positive = 2.0
    """Each asset's market depth, as a multiple of all banks' holdings of it."""
    short_term_share: Fraction = 0.5
    """The chance that a loan is short-term funding against collateral."""
    haircut: Annotated[NonNegative, Field(lt=1)] = 0.05
    """The haircut on that funding at the start."""


def generate_interbank(settings: InterbankSettings, start: date | None, seed: int) -> System:
    """The banks, loans, holdings and assets. Loans have no maturity, so ``start`` changes nothing."""
    size, tail = settings.banks, settings.degree_tail
    mean_debtors = settings.debtors * (tail / (tail - 1) if settings.network == "blanchard" else 1)
    links = round(size * min(mean_debtors, size))
    require_within("links", links, "The generated system")
    require_memory(_BYTES_PER_ROW * (links + size * settings.assets), "Generating these banks")
    network = _network(settings, stream(seed, "interbank network"))
    ids = "B" + serials(size)

    total = np.maximum(
        np.maximum(network.lent, settings.smallest_loan) / settings.interbank_share,
        network.borrowed / (1 - settings.capital_ratio),
    )
    external = total - network.lent
    means = np.array([[settings.cash_share], [settings.securities_share]])
    spread = stream(seed, "interbank liquidity").uniform(-1, 1, (2, size))
    cash_share, securities_share = means + spread * np.minimum(means, 1 - means)
    cash = cash_share * external
    mix = stream(seed, "interbank holdings").dirichlet(np.ones(settings.assets), size)
    held = (securities_share * (external - cash))[:, None] * mix
    names = np.array([f"asset-{number}" for number in range(1, settings.assets + 1)])
    short_term = stream(seed, "interbank funding").random(len(network)) < settings.short_term_share

    institutions = {"id": ids, "type": "bank", "equity": settings.capital_ratio * total, "cash": cash}
    loans = {"lender": ids[network.lender], "borrower": ids[network.borrower], "amount": network.amount}
    holdings = {"id": ids.repeat(settings.assets), "asset": np.tile(names, size), "amount": held.ravel()}
    return System.assemble(
        institutions=pd.DataFrame({**institutions, "total_assets": total}),
        loans=pd.DataFrame({**loans, "haircut": np.where(short_term, settings.haircut, np.nan)}),
        holdings=pd.DataFrame(holdings).query("amount > 0"),
        assets=pd.DataFrame({"asset": names, "depth": settings.depth * held.sum(axis=0)}).query("depth > 0"),
        notes=("The banks, their loans and their holdings are generated.",),
    )


def _network(settings: InterbankSettings, rng: np.random.Generator) -> Network:
    if settings.network == "blanchard":
        debtors = pareto_degrees(settings.banks, rng, tail=settings.degree_tail, minimum=settings.debtors)
        shape = blanchard(debtors, rng, attachment=settings.attachment)
    else:
        shape = erdos_renyi(settings.banks, rng, mean_degree=settings.debtors)
    amount = settings.smallest_loan * (1 + rng.pareto(settings.exposure_tail, len(shape)))
    return Network(shape.size, shape.lender, shape.borrower, amount)
