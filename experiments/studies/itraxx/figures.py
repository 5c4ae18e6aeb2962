"""The thesis' figures II.1 to II.6, with a column for each date."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from scipy.interpolate import make_interp_spline

from abm.questions.tranches import TrancheCalibration
from experiments.charts.style import COLOURS, panels
from markets.arrays import Floats

type Fits = Mapping[str, TrancheCalibration]

_RATE = "Defaults a year"


def spreads(fits: Fits) -> Figure:
    """Figure II.1."""
    figure, axes = panels(1, len(fits), title="Model (lines) against market (circles)")
    for panel, (day, fit) in zip(axes, fits.items(), strict=True):
        for colour, (years, quotes) in zip(COLOURS, fit.quotes.groupby("maturity_years"), strict=False):
            tranches = quotes["contract"].str.split().str[1]
            in_bp = np.where(quotes["unit"] == "bp", 1, 100)
            panel.plot(
                tranches, quotes["model"] * in_bp, color=colour, label=f"{years} years".replace(".0", "")
            )
            panel.plot(tranches, quotes["market"] * in_bp, "o", color=colour, fillstyle="none")
        panel.set(title=day, yscale="log", xlabel="Tranche", ylabel="bp (upfront for 0–3%)")
        panel.legend(frameon=False)
    return figure


def surfaces(fits: Fits) -> Figure:
    """Figure II.2."""
    figure, axes = panels(1, len(fits), title="Implied default intensity")
    middles = (np.arange(120) + 0.5) / 12
    for panel, (day, fit) in zip(axes, fits.items(), strict=True):
        rates = fit.intensity.rates(middles).T
        mesh = panel.pcolormesh(middles, np.arange(len(rates)), rates.clip(0.1, 100), norm=LogNorm(0.1, 100))
        panel.set(title=day, xlabel="Years", ylabel="Defaults so far")
    figure.colorbar(mesh, ax=axes, label=_RATE, extend="both")
    return figure


def two_years(fits: Fits) -> Figure:
    """Figure II.3."""
    figure, axes = panels(1, len(fits), title="Implied default intensity at two years")
    for panel, (day, fit) in zip(axes, fits.items(), strict=True):
        panel.plot(fit.intensity.rates(2)[0])
        panel.set(title=day, xlabel="Defaults so far", ylabel=_RATE, ylim=0)
    return figure


def losses(fits: Fits) -> Figure:
    """Figure II.4."""
    figure, axes = panels(2, len(fits), title="Implied loss distributions")
    for top, bottom, (day, fit) in zip(axes, axes[len(fits) :], fits.items(), strict=False):
        table = fit.losses().pivot(index="loss_pct", columns="years", values="probability")
        mesh = top.pcolormesh(table.columns, table.index, table.clip(lower=1e-6), norm=LogNorm(1e-6, 1))
        top.set(title=day, xlabel="Years", ylabel="Portfolio loss, %")
        for years in (3, 5, 7, 10):
            bottom.plot(table[years], label=f"{years} years")
        bottom.set(xlabel="Portfolio loss, %", ylabel="Probability", xlim=(0, 20), ylim=0)
        bottom.legend(frameon=False)
    figure.colorbar(mesh, ax=axes[: len(fits)], label="Probability", extend="min")
    return figure


def sample_paths(fits: Fits, paths: Mapping[str, Floats]) -> Figure:
    """Figure II.5."""
    figure, axes = panels(1, len(fits), title="A simulated path: the 30th worst of 1,000")
    for panel, (day, fit) in zip(axes, fits.items(), strict=True):
        defaults = paths[day][np.isfinite(paths[day])]
        times = np.union1d(np.linspace(0, 10, 121), defaults)
        counts = np.searchsorted(defaults, times, side="right")
        rates = np.pad(fit.intensity.rates(times), ((0, 0), (0, 1)))[np.arange(len(times)), counts]
        panel.step(times, counts, where="post", label="Defaults so far")
        panel.step(times, rates, ":", where="post", label="Intensity, a year")
        panel.set(title=day, xlabel="Years")
        panel.legend(frameon=False)
    return figure


def correlations(skews: Mapping[str, pd.DataFrame], quoted_strikes: Sequence[float]) -> Figure:
    """Figure II.6."""
    figure, axes = panels(2, len(skews), title="Base correlations")
    for top, bottom, (day, skew) in zip(axes, axes[len(skews) :], skews.items(), strict=False):
        table = skew.pivot(index="maturity_years", columns="strike_pct", values="base_correlation")
        bands = top.contourf(table.columns, table.index, table, np.linspace(0, 1, 21))
        top.set(title=day, xlabel="Strike, %", ylabel="Maturity, years")
        five_years = table.T[5]
        bottom.plot(five_years, label="Calibrated model")
        bottom.plot(
            five_years.index, straight_lines(five_years, quoted_strikes), "--", label="Straight lines"
        )
        bottom.plot(five_years[list(quoted_strikes)], "o", color="black", label="Quoted strikes")
        bottom.set(xlabel="Strike, %", ylabel="Base correlation at 5 years")
        bottom.legend(frameon=False)
    figure.colorbar(bands, ax=axes[: len(skews)], label="Base correlation")
    return figure


def straight_lines(skew: pd.Series, quoted_strikes: Sequence[float]) -> Floats:
    """The market's habit: join the quoted strikes' correlations, and carry the end lines on."""
    return np.asarray(make_interp_spline(quoted_strikes, skew[list(quoted_strikes)], k=1)(skew.index))
