"""Minca (2011), chapter V: does clearing CDS stop illiquidity from spreading?"""

from bisect import bisect_left
from collections.abc import Iterator
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError

from experiments.studies.central_clearing import figures
from experiments.studies.central_clearing.setups import SETUPS, SWAPS, StressTest
from experiments.studies.study import Claim, Study
from markets.errors import InputError
from markets.generators.otc_market import OtcMarketSettings
from markets.generators.otc_market.networks import OtcNetworks
from markets.streams import stream

_TABLE_V4 = dict(zip(SETUPS, (5.92, 5.40, 5.68, 5.25, 4.27, 4.67, 5.25, 4.03, 4.48), strict=True))
_SHOCKS = np.linspace(0, 0.4, 81)
_SEARCHED = 40
_KEYS = ["swaps", "cds_members"]


def study(
    *,
    seed: int = 1,
    networks: Annotated[int, Field(ge=1, le=5000)] = 200,
    shock: Annotated[float, Field(ge=0, le=1)] = 0.09,
    swap_members: Annotated[int, Field(ge=2)] | None = None,
    market: dict[str, float] | None = None,
) -> Study:
    """Table V.4 and figures V.8 and V.9. The thesis draws 5,000 ``networks``, and drains 9% of cash.

    Everyone's swaps can be cleared, or only those among the ``swap_members`` largest. ``market`` holds keys
    of ``[otc_market]``, to vary what had to be assumed.
    """
    try:
        settings = OtcMarketSettings.model_validate(market or {})
    except ValidationError as error:
        raise InputError(
            *(f"market {'.'.join(map(str, e['loc']))}: {e['msg']}." for e in error.errors())
        ) from None
    rows, shares, sample = [], [], pd.DataFrame()
    for number in range(networks):
        drawn = OtcNetworks.draw(settings, stream(seed, "otc market", number))
        tests = StressTest.of_each_setup(drawn, settings.buffer_jump, swap_members)
        links = len(tests[SETUPS[0]].due.amount)
        shares.append(_shares(drawn))
        rows += [
            (number, *setup, test.receivables / links, test.illiquid(shock), _transition(test, number))
            for setup, test in tests.items()
        ]
        if number == 0:
            curves = [
                (*s, x, t.illiquid(x), t.after(x).resilience) for s, t in tests.items() for x in _SHOCKS
            ]
            sample = pd.DataFrame(curves, columns=[*_KEYS, "shock", "illiquid", "resilience"])
    results = pd.DataFrame(rows, columns=["network", *_KEYS, "exposure", "illiquid", "transition"])
    results["system_wide"] = results["illiquid"] > settings.institutions / 2
    summary = _summary(results)
    exposures = summary[["exposure"]].assign(published=pd.Series(_TABLE_V4))
    exposures = exposures.join((exposures / exposures.iloc[0]).add_suffix("_relative"))
    return Study(
        "Central clearing and illiquidity cascades (Minca 2011, chapter V)",
        [
            *_share_claims(pd.DataFrame(shares).mean()),
            *_exposure_claims(exposures),
            *_transition_claims(summary["transition"], sample, settings.institutions),
            *_network_claims(results),
        ],
        {
            "Table V.4: average exposure": exposures.reset_index(),
            f"Illiquid banks after a shock of {shock:.0%}": summary.drop(columns="exposure").reset_index(),
        },
        {
            "figure-V-8-cascade-and-resilience": figures.transitions(sample),
            "figure-V-9-illiquid-banks": figures.networks(results, shock),
        },
        [
            f"{networks:,} generated networks of {settings.institutions:,} institutions, the first of which "
            "is in figure V.8.",
            "The thesis gives neither its number of institutions nor the DTCC's notionals by name. Assumed: "
            f"gross CDS notional is $ {settings.cds_notional:,.0f} million and {settings.gross_to_net:g} "
            f"times net on every name, {settings.financial_share:.0%} of it is on financial names, and "
            "figure V.2's concentration holds among those.",
            "It does not say who may clear swaps. Assumed: "
            f"{f'the {swap_members} largest' if swap_members else 'everyone'}.",
            "Average exposure is banks' net receivables over the number of pairs that trade. Its level "
            "depends on the number of institutions, so only its relative changes are tested.",
            "A transition is the least shock that leaves over half of the banks illiquid: the median "
            f"over the first {min(networks, _SEARCHED)} networks, blank if beyond {_SHOCKS[-1]:.0%}.",
        ],
    )


def _transition(test: StressTest, number: int) -> float:
    if number >= _SEARCHED:
        return np.nan
    place = bisect_left(_SHOCKS, True, key=lambda shock: test.illiquid(shock) > test.banks / 2)
    return float(np.append(_SHOCKS, np.inf)[place])


def _shares(market: OtcNetworks) -> dict[str, float]:
    cds = market.protection
    sold = np.sort(cds.borrowed)[::-1] / cds.amount.sum()
    among_ten = cds.amount[np.maximum(cds.lender, cds.borrower) < 10].sum() / cds.amount.sum()
    return {"five": sold[:5].sum(), "ten": sold[:10].sum(), "among ten": among_ten}


def _summary(results: pd.DataFrame) -> pd.DataFrame:
    return (
        results.groupby(_KEYS, sort=False)
        .agg(
            exposure=("exposure", "mean"),
            mean_illiquid=("illiquid", "mean"),
            system_wide=("system_wide", "mean"),
            transition=("transition", "median"),
        )
        .replace(np.inf, np.nan)
    )


def _share_claims(shares: pd.Series) -> Iterator[Claim]:
    for key, words, published in (
        ("five", "Input: the share of CDS that five dealers sell", 0.65),
        ("ten", "Input: the share that ten sell", 0.87),
        ("among ten", "The share traded among those ten", 0.76),
    ):
        yield Claim(
            f"{words}, within 0.03", published, shares[key], bool(abs(shares[key] - published) <= 0.03)
        )


def _exposure_claims(table: pd.DataFrame) -> Iterator[Claim]:
    ours, published = table["exposure"], table["published"]
    lowest = "{} swaps, {} CDS members".format
    yield Claim(
        "Average exposure is lowest under joint clearing with 20 members",
        lowest(*SETUPS[published.argmin()]),
        lowest(*SETUPS[ours.argmin()]),
        bool(ours.argmin() == published.argmin()),
    )
    ordered = sum(ours[swaps, 20] < ours[swaps, 10] < ours[swaps, 0] for swaps in SWAPS)
    yield Claim(
        "Rows of table V.4 in which 20 members beat 10, and 10 beat none", 3, int(ordered), bool(ordered == 3)
    )
    for setup, words in (
        (("dedicated", 0), "swaps alone"),
        (("uncleared", 20), "CDS alone"),
        (("joint", 20), "both jointly"),
    ):
        theirs, own = (float(column[setup] / column.iloc[0]) for column in (published, ours))
        yield Claim(f"Exposure left by clearing {words}, within 0.05", theirs, own, abs(own - theirs) <= 0.05)


def _transition_claims(transition: pd.Series, sample: pd.DataFrame, banks: int) -> Iterator[Claim]:
    at = transition.fillna(np.inf)

    def said(*members: int, swaps: str = "dedicated") -> str:
        shocks = (at[swaps, number] for number in members)
        return ", ".join(f"{x:.1%}" if np.isfinite(x) else f"over {_SHOCKS[-1]:.0%}" for x in shocks)

    none, ten, twenty = (at["dedicated", number] for number in (0, 10, 20))
    yield Claim(
        "With swaps cleared, clearing CDS delays the transition", "3%, 12%", said(0, 20), bool(twenty > none)
    )
    close = abs(none - 0.03) <= 0.03 and abs(twenty - 0.12) <= 0.03
    yield Claim("Those two shocks, within 3 points", "3%, 12%", said(0, 20), bool(close))
    yield Claim("Ten members delay it less than twenty", "less", said(10, 20), bool(ten < twenty))
    unmoved = at["uncleared", 20] <= at["uncleared", 0] + 0.01
    yield Claim(
        "With swaps uncleared, clearing CDS delays it by a point at most",
        "no delay",
        said(0, 20, swaps="uncleared"),
        bool(unmoved),
    )
    first = sample[sample["illiquid"] > banks / 2].groupby(_KEYS).first()
    negative = int((first["resilience"] < 0).sum())
    yield Claim(
        "Resilience is negative at the first network's transitions",
        "all",
        f"{negative} of {len(first)}",
        0 < negative == len(first),
    )


def _network_claims(results: pd.DataFrame) -> Iterator[Claim]:
    wide = results.set_index([*_KEYS, "network"])["system_wide"].sort_index()

    def induced(swaps: str) -> float:
        return float((wide[swaps, 20] & ~wide[swaps, 0]).mean())

    yield Claim(
        "With swaps uncleared, clearing CDS sets off a system-wide cascade in over 1% of networks",
        "a fair amount",
        induced("uncleared"),
        induced("uncleared") > 0.01,
    )
    none, ten, twenty = (wide["dedicated", number].mean() for number in (0, 10, 20))
    yield Claim(
        "With swaps cleared, system-wide cascades grow rarer with 10 CDS members, then 20",
        "rarer",
        f"{none:.0%}, {ten:.0%}, {twenty:.0%}",
        bool(twenty < ten < none),
    )
    yield Claim(
        "Under joint clearing it sets one off in at most 1% of networks",
        0.0002,
        induced("joint"),
        induced("joint") <= 0.01,
    )
