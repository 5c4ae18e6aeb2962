"""Figures 3 to 7."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.charts.style import COLOURS, panels
from experiments.studies._economies import LIMITS, LINES, WAYS, add_legend
from experiments.studies.heise_kuhn.scenarios import SCENARIOS, Book, hedged
from experiments.studies.heise_kuhn.solutions import BET_VOLUMES, HEDGED_SHARES, Banks, Solutions

_LABELS = {"loss": "Loss per bank", "defaulted": "Fraction of banks in default"}


def density_at(banks: Banks, fraction: float) -> float:
    """The probability density of the defaulted fraction."""
    return float(banks.defaulted.density(np.array([fraction - 0.005, fraction + 0.005]))[0])


def figures(solve: Solutions) -> dict[str, Figure]:
    """Each figure by its file name."""
    return {
        "figure-3": _densities(
            solve,
            "Larger loan books, and hedging inside the banking sector",
            [("loss", "S0 S1 S2"), ("defaulted", "S0 S3 S4"), ("loss", "S0 S3 S4")],
        ),
        "figure-4": _hedging(solve),
        "figure-5": _densities(solve, "Hedging with insurers", [("loss", "S0 S5 S6"), ("loss", "S0 S7 S8")]),
        "figure-6": _densities(
            solve,
            "Speculative CDS",
            [("defaulted", "S0 S9 S10"), ("loss", "S0 S9 S10"), ("loss", "S0 S11 S12")],
        ),
        "figure-7": _feedback(solve),
    }


def _densities(solve: Solutions, title: str, contents: Sequence[tuple[str, str]]) -> Figure:
    figure, axes = panels(1, len(contents), title=title)
    for panel, (outcome, names) in zip(axes, contents, strict=True):
        _draw_densities(panel, solve, outcome, names.split())
    return figure


def _draw_densities(panel: Axes, solve: Solutions, outcome: str, names: Sequence[str]) -> None:
    laws = {(name, way): getattr(solve(SCENARIOS[name], way), outcome) for name in names for way in WAYS}
    low = min(law.values[0] for law in laws.values())
    high = max(law.quantile(1 - 1e-7) for law in laws.values())
    for (name, way), law in laws.items():
        edges = np.linspace(low, high, 25 if way == "simulated" else 200)
        density = law.density(edges)
        centres, shown = (edges[1:] + edges[:-1]) / 2, np.where(density > 0, density, np.nan)
        panel.plot(centres, shown, color=COLOURS[names.index(name)], **LINES[way])
    panel.set(xlabel=_LABELS[outcome], ylabel="Probability density", yscale="log", ylim=(1e-5, 1e2))
    add_legend(panel, names)


def _hedging(solve: Solutions) -> Figure:
    figure, axes = panels(1, 3, title="Hedging inside the banking sector, relative to no hedging")
    measures: list[tuple[Axes, int, Callable[[Banks], float]]] = [
        (axes[0], 0, lambda banks: banks.defaulted.mean),
        (axes[1], 0, lambda banks: density_at(banks, 0.8)),
        (axes[1], 1, lambda banks: density_at(banks, 0.9)),
        (axes[2], 0, lambda banks: banks.defaulted.at_risk(0.99)),
    ]
    for panel, colour, measure in measures:
        for way in WAYS:
            shares = HEDGED_SHARES if way in LIMITS else np.arange(4) / 3
            values = np.array([measure(solve(hedged(share), way)) for share in shares])
            if values[0] > 0:
                panel.plot(shares, values / values[0], color=COLOURS[colour], **LINES[way])
    labels = "Mean fraction in default", "Density of the fraction in default", "Fraction at Risk, 99%"
    for panel, label in zip(axes, labels, strict=True):
        panel.set(xlabel="Share of loans hedged", ylabel=label)
        add_legend(panel, ["at 0.8", "at 0.9"] if panel is axes[1] else [])
    return figure


def _feedback(solve: Solutions) -> Figure:
    figure, (left, right) = panels(1, 2, title="Speculative CDS when banks' failures hurt other banks")
    _draw_densities(left, solve, "loss", ["S0~", "S9~", "S10~"])
    for colour, impact in zip(COLOURS, (0, 0.25), strict=False):
        for way in WAYS:
            volumes = BET_VOLUMES if way in LIMITS else BET_VOLUMES[::2]
            books = [Book(bets_with_banks=volume, bank_impact=impact) for volume in volumes]
            at_risk = [solve(book, way).loss.at_risk(0.99) for book in books]
            right.plot(volumes, at_risk, color=colour, **LINES[way])
    right.set(xlabel="Speculative CDS, in baseline loan books", ylabel="Value at Risk, 99%")
    add_legend(right, ["mean impact 0", "mean impact 0.25"])
    return figure
