"""The paper's statements in section 4, tested with its own formula."""

from collections.abc import Iterator

import numpy as np

from experiments.studies._economies import LIMITS
from experiments.studies.hatchett_kuhn.firms import LEVEL, Firms, year
from experiments.studies.hatchett_kuhn.results import ALONE, ANY_YEAR, LINKED, STRESS, TYPICAL, Results
from experiments.studies.study import Claim
from markets.credit.macro import MACRO_GRID, MacroLaw


def claims(results: Results) -> list[Claim]:
    """Each claim, with the test that judges it."""
    return [*_defaults(results), *_phases(results), *_portfolio(results), *_ratios(results)]


def _listed(values: object, digits: int = 3) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in np.ravel(np.array(values)))


def _defaults(results: Results) -> Iterator[Claim]:
    typical = np.array([firms.limit(np.zeros(1), "annealed").defaulted[0] for firms in TYPICAL])
    monthly = float(typical[0, 1])
    yield Claim("The typical monthly default rate (±50%)", 5e-4, monthly, abs(monthly / 5e-4 - 1) < 0.5)
    claim = "Fig. 1: typical defaults by (J₀, J) = (0, 0), (1, 0), (0, 1), (1, 1)"
    yield Claim(claim, "rise", _listed(typical[:, -1]), bool((np.diff(typical[:, -1]) > 0).all()))
    alone, linked = (year(firms, "annealed").defaulted for firms in (ALONE, LINKED))
    usual, tail = (linked.quantile(level) / alone.quantile(level) for level in (0.5, LEVEL))
    claim = "Fig. 1: interaction matters more at the 99.9% quantile than at the median"
    yield Claim(claim, "much more", f"{tail:.2f}× against {usual:.2f}×", tail > usual)
    formula, exact = (LINKED.limit(np.array([3.0]), method).defaulted[0, -1] for method in LIMITS)
    simulated = results.mean_year(LINKED, 3)[-1]
    ours = f"{formula:.3f} (exact: {exact:.3f}, simulated: {simulated:.3f})"
    claim = "The formula is the model's large-system limit: within 0.01 at macro 3"
    yield Claim(claim, "exact", ours, bool(abs(formula - exact) < 0.01))


def _phases(results: Results) -> Iterator[Claim]:
    largest = float(ALONE.acceleration(np.linspace(-2, 5, 29), 12).max())
    yield Claim("Without interaction defaults never accelerate", "below 0", f"{largest:.1e}", largest < 0)
    least_mean = float(results.boundaries[ANY_YEAR].to_numpy()[0, 0])
    claim = "Fig. 2: interaction can be too weak to accelerate defaults in any year"
    yield Claim(claim, "so", f"J₀ below {least_mean:.2f} at J = 0", least_mean > 0)
    for years, means in results.boundaries.items():
        crossings = means.to_numpy()[0]
        claim = f"Fig. 2: the boundary's J₀ at J = 0 for ρ = 0.15, 0.3, 0.8 ({years})"
        yield Claim(claim, "rises", _listed(crossings), bool((np.diff(crossings) > 0).all()))
    law = MacroLaw.of(MACRO_GRID, Firms(0.5, 0.5).acceleration(MACRO_GRID)[:, 0])
    least, median, most = law.values[0], law.quantile(0.5), law.values[-1]
    claim = "Fig. 2: at (0.5, 0.5) acceleration is typically just positive, with a longer negative tail"
    ours = f"median {median:.1e}, from {least:.1e} to {most:.1e}"
    yield Claim(claim, "so", ours, bool(median > 0 and -least > most))
    month = int(LINKED.acceleration(np.array([STRESS]), 12)[0].argmax()) + 1
    yield Claim("Acceleration is strongest in month (at (1, 1), in a 1-in-1,000 year)", 1, month, month == 1)


def _portfolio(results: Results) -> Iterator[Claim]:
    fattening = []
    for firms in (ALONE, LINKED):
        solved = year(firms, "annealed")
        fattening.append(
            solved.portfolio_exceedance(np.array([solved.loss.quantile(LEVEL)]))[0] / (1 - LEVEL)
        )
    claim = "Fig. 4: a finite portfolio passes the infinite one's 99.9% loss more often, most so alone"
    ours = f"{fattening[0]:.2f}× alone, {fattening[1]:.2f}× linked"
    yield Claim(claim, "so", ours, bool(fattening[0] > fattening[1] > 1))
    solved, paths = year(ALONE, "annealed"), results.simulated[ALONE]
    loss = solved.loss.quantile(LEVEL)
    ratio = paths.portfolio_weights[paths.portfolios > loss].sum() / solved.portfolio_exceedance(np.r_[loss])
    claim = "Fig. 4: simulated portfolios pass it more often than the Gaussian approximation says"
    yield Claim(claim, "slightly", f"{ratio[0]:.2f}×", bool(ratio[0] > 1))


def _ratios(results: Results) -> Iterator[Claim]:
    ratios = results.ratios.query("method == 'annealed' and strength > 0")
    for line, rows in ratios.groupby("line", sort=False):
        last = rows.iloc[-1]
        ours = f"{last['var_ratio']:.2f}× against {last['mean_ratio']:.2f}× at strength {last['strength']:g}"
        holds = bool((rows["var_ratio"] > rows["mean_ratio"]).all())
        yield Claim(f"Fig. 5: along {line}, VaR grows faster than the mean loss", "so", ours, holds)
    rows = results.recalibrated_ratios.query("method == 'annealed'")
    gap = float((1 - rows["recalibrated"] / rows["unadjusted"]).abs().max())
    claim = "Fig. 6: recalibrating default probabilities changes the VaR ratio little (under 15%)"
    yield Claim(claim, "rather close", f"at most {gap:.1%}", gap < 0.15)
