"""Figures 1 to 6."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.charts.style import COLOURS, panels
from experiments.studies._economies import LIMITS, LINES, add_legend
from experiments.studies.hatchett_kuhn.firms import PORTFOLIO, Firms, year
from experiments.studies.hatchett_kuhn.results import ALONE, CORRELATIONS, LINKED, TYPICAL, Results
from markets.arrays import Floats
from markets.credit.macro import MACRO_GRID, MacroLaw


def figures(results: Results) -> dict[str, Figure]:
    """Each figure by its file name."""
    drawers = _defaults, _phases, _losses, _portfolio, _ratios, _recalibrated
    return {f"figure-{number}": draw(results) for number, draw in enumerate(drawers, 1)}


def _name(firms: Firms) -> str:
    return f"(J₀, J) = ({firms.mean:g}, {firms.spread:g})"


def _centres(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2


def _draw(panel: Axes, edges: Floats, density: Floats, **style: object) -> None:
    panel.plot(_centres(edges), np.where(density > 0, density, np.nan), **style)  # type: ignore[arg-type]


def _densities(panel: Axes, results: Results, outcome: str, label: str, top: float) -> None:
    fine, coarse = np.linspace(0, top, 400), np.linspace(0, top, 26)
    for colour, firms in zip(COLOURS, (ALONE, LINKED), strict=False):
        for method in LIMITS:
            density = getattr(year(firms, method), outcome).density(fine)
            _draw(panel, fine, density, color=colour, **LINES[method])
        paths = results.simulated[firms]
        density = np.histogram(getattr(paths, outcome), coarse, weights=paths.weights)[0] / np.diff(coarse)
        _draw(panel, coarse, density, color=colour, **LINES["simulated"])
    panel.set(xlabel=label, ylabel="Probability density", yscale="log", ylim=(1e-5 / top, 2e2 / top))
    add_legend(panel, [_name(ALONE), _name(LINKED)])


def _defaults(results: Results) -> Figure:
    figure, (left, right) = panels(1, 2, title="Firms in default, in a typical year and over all years")
    for colour, firms in zip(COLOURS, TYPICAL, strict=False):
        for method in LIMITS:
            left.plot(firms.limit(np.zeros(1), method).defaulted[0], color=colour, **LINES[method])
        left.plot(results.typical_years[firms], color=colour, **LINES["simulated"])
    left.set(xlabel="Month", ylabel="Fraction in default")
    add_legend(left, [_name(firms) for firms in TYPICAL])
    _densities(right, results, "defaulted", "Fraction in default after a year", 1)
    return figure


def _phases(results: Results) -> Figure:
    figure, (left, right) = panels(1, 2, title="Where defaults accelerate")
    for (years, means), style in zip(results.boundaries.items(), (":", "-"), strict=True):
        for colour, rho in zip(COLOURS, CORRELATIONS, strict=False):
            left.plot(means[rho], means.index, color=colour, linestyle=style, label=years)
    left.set(xlabel="J₀", ylabel="J", xlim=(0, 1), ylim=(0, 1.2), title="Above and to the right of each line")
    add_legend(left, [f"ρ = {rho}" for rho in CORRELATIONS])
    law = MacroLaw.of(MACRO_GRID, Firms(0.5, 0.5).acceleration(MACRO_GRID)[:, 0])
    edges = np.linspace(law.quantile(1e-7), law.values[-1], 200)
    _draw(right, edges, law.density(edges))
    right.set(xlabel="m₂ − 2m₁ at (J₀, J) = (0.5, 0.5)", ylabel="Probability density", yscale="log")
    return figure


def _losses(results: Results) -> Figure:
    figure, (panel,) = panels(title="Losses that are larger on safer firms")
    _densities(panel, results, "loss", "Loss per firm", 160)
    return figure


def _portfolio(results: Results) -> Figure:
    figure, (left, right) = panels(1, 2, title=f"A portfolio of {PORTFOLIO} firms")
    fine, coarse = np.linspace(0, 180, 200), np.linspace(0, 180, 31)
    for colour, firms in zip(COLOURS, (ALONE, LINKED), strict=False):
        infinite = year(firms, "annealed").loss.density(fine)
        _draw(left, fine, infinite, color=colour, linestyle=":", label="infinite" if firms == ALONE else None)
        for panel, method in ((left, "annealed"), *((right, method) for method in LIMITS)):
            density = -np.diff(year(firms, method).portfolio_exceedance(fine)) / np.diff(fine)
            _draw(panel, fine, density, color=colour, **LINES[method])
        paths = results.simulated[firms]
        density = np.histogram(paths.portfolios, coarse, weights=paths.portfolio_weights)[0] / np.diff(coarse)
        _draw(right, coarse, density, color=colour, **LINES["simulated"])
    for panel in (left, right):
        panel.set(xlabel="Loss per firm", ylabel="Probability density", yscale="log", ylim=(1e-8, 1))
        add_legend(panel, [_name(ALONE), _name(LINKED)])
    return figure


def _sweep(panel: Axes, results: pd.DataFrame, columns: dict[str, str]) -> None:
    for colour, column in zip(COLOURS, columns, strict=False):
        for method in LIMITS:
            rows = results[results["method"] == method]
            panel.plot(rows["strength"], rows[column], color=colour, **LINES[method])
    panel.set(xlabel="Strength of interaction, √(J₀² + J²)", ylabel="Ratio to no interaction")
    add_legend(panel, list(columns.values()))


def _ratios(results: Results) -> Figure:
    figure, axes = panels(1, 3, title="Interaction raises Value at Risk more than the mean loss")
    for panel, (line, rows) in zip(axes, results.ratios.groupby("line", sort=False), strict=True):
        _sweep(panel, rows, {"var_ratio": "VaR, 99.9%", "mean_ratio": "mean loss"})
        panel.set_title(str(line))
    return figure


def _recalibrated(results: Results) -> Figure:
    figure, (panel,) = panels(title="Value at Risk at 99.9% for identical firms, J₀ = J")
    columns = {"unadjusted": "unadjusted", "recalibrated": "default rate held at 3%"}
    _sweep(panel, results.recalibrated_ratios, columns)
    return figure
