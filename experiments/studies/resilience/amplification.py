"""Chapter III: how a few defaults are amplified, and what heterogeneity does to that."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.charts.style import COLOURS, panels
from experiments.studies.resilience.networks import INITIAL, critical_ratio, equity_at, scale_free, simulate
from experiments.studies.study import Claim, Study
from markets.arrays import Floats
from markets.cascades import fail_each
from markets.networks import Network, erdos_renyi
from markets.resilience import LargeNetwork
from markets.streams import stream

_WELL_INSIDE = 0.4


def amplification(seed: int, nodes: int, runs: int, points: int) -> Study:
    """Figures III.4 to III.6, and the three networks of section III.5.3."""
    network = scale_free(nodes, seed, 2.19, 1.98, 2.61)
    kinds = {
        "scale-free": network,
        "scale-free, equal exposures": replace(network, amount=np.ones(len(network))),
        "Erdős–Rényi, equal exposures": erdos_renyi(
            nodes, stream(seed, "homogeneous"), mean_degree=len(network) / nodes
        ),
    }
    ratios = np.linspace(0.1, 0.5, points)
    curves = {name: _curve(kind, ratios, seed, runs) for name, kind in kinds.items()}
    critical = {name: critical_ratio(kind) for name, kind in kinds.items()}
    curve, turn = curves["scale-free"], critical["scale-free"]

    calm = curve[curve["resilience"] > _WELL_INSIDE]
    gap = float((calm["simulated"] / calm["theory"] - 1).abs().max())
    jump = simulate(network, 0.9 * turn, seed, runs) / simulate(network, 1.1 * turn, seed, runs)
    by_degree, slope_ratio = _by_degree(network, 1.3 * turn, seed)
    examples = [([1, 2, 6], [3, 3, 3], [1, 1, 1]), ([1, 4], [2, 2], [2, 1]), ([4], [4], [1])]
    three = [LargeNetwork.from_degrees(*degrees, capital_ratio=0.4).resilience for degrees in examples]
    claims = [
        Claim(
            f"III.4: eq. III.11 is within 10% of simulation where resilience exceeds {_WELL_INSIDE}",
            "good agreement",
            f"{gap:.1%} at worst",
            gap < 0.1,
        ),
        Claim(
            "III.4: defaults rise over tenfold from 10% above the critical capital ratio to 10% below",
            "a dramatic rise",
            f"{jump:.0f}-fold",
            jump > 10,
        ),
        Claim(
            "III.5: defaults per creditor of the first to fail are within 15% of the slope of eq. III.12",
            "agreement",
            f"{slope_ratio:.2f} of that slope",
            abs(slope_ratio - 1) < 0.15,
        ),
        Claim(
            "III.6: the most heterogeneous network has the highest critical capital ratio",
            "least resilient",
            ", ".join(f"{ratio:.1%}" for ratio in critical.values()),
            turn > max(list(critical.values())[1:]),
        ),
        Claim(
            "III.5.3: all three example networks have a positive resilience",
            "all resilient",
            ", ".join(f"{value:.3g}" for value in three),
            min(three) > 0,
        ),
        Claim(
            "III.5.3: both a sparser and a denser network are more resilient than the first",
            "not monotone",
            "mean degrees 3, 2, 4",
            min(three[1:]) > three[0],
        ),
    ]

    alone, (axes,) = panels(title="III.4  Amplification in a scale-free network")
    _draw(axes, {"scale-free": curve}, critical)
    together, (axes,) = panels(title="III.6  Heterogeneity lowers resilience", size=(7, 4.6))
    _draw(axes, curves, critical)
    figures = {"figure-III.4": alone, "figure-III.5": by_degree, "figure-III.6": together}
    return Study("", claims, {"Amplification by capital ratio (III.4)": curve}, figures)


def _curve(network: Network, ratios: Floats, seed: int, runs: int) -> pd.DataFrame:
    limits = [LargeNetwork.like(network, equity_at(network, ratio), seed=seed) for ratio in ratios]
    first = round(INITIAL * network.size) / network.size
    return pd.DataFrame(
        {
            "capital_ratio": ratios,
            "resilience": [limit.resilience for limit in limits],
            "theory": [limit.amplification() for limit in limits],
            "simulated": [simulate(network, ratio, seed, runs) / first for ratio in ratios],
        }
    )


def _draw(axes: Axes, curves: dict[str, pd.DataFrame], critical: dict[str, float]) -> None:
    for (name, curve), colour in zip(curves.items(), COLOURS, strict=False):
        axes.plot(curve["capital_ratio"], curve["simulated"], "o", color=colour, ms=4, label=name)
        axes.plot(curve["capital_ratio"], curve["theory"].replace(np.inf, np.nan), color=colour)
        axes.axvline(critical[name], color=colour, linestyle=":")
    axes.set(yscale="log", xlabel="Equity over interbank assets", ylabel="Defaults per initial default")
    axes.legend(
        title="Dots: simulated. Lines: eq. III.11\nDotted: resilience is zero", fontsize=8, title_fontsize=8
    )


def _by_degree(network: Network, ratio: float, seed: int) -> tuple[Figure, float]:
    equity = equity_at(network, ratio)
    others = fail_each(network, equity)[0]
    limit = LargeNetwork.like(network, equity, seed=seed)
    means = pd.Series(others + 1).groupby(network.creditors).mean()
    figure, (axes,) = panels(title=f"III.5  One default, at a capital ratio of {ratio:.1%}")
    axes.plot(means.index, means, "o", ms=4, label="simulated, mean")
    axes.plot(means.index, [limit.amplification(degree) for degree in means.index], label="eq. III.12")
    axes.set(xlabel="Creditors of the first to fail", ylabel="Defaults", yscale="log")
    axes.set_xscale("symlog", linthresh=1)
    axes.set_xlim(left=0)
    axes.legend()
    # The variance of a cascade grows with the degree, so the weighted slope is a ratio of sums.
    return figure, float(others.sum() / network.creditors.sum()) / (limit.amplification(1) - 1)
