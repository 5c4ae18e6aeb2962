"""The paper's statements in section 5, tested with its own formula."""

from collections.abc import Callable, Iterator

import numpy as np

from experiments.studies._economies import Way
from experiments.studies.heise_kuhn.figures import density_at
from experiments.studies.heise_kuhn.scenarios import SCENARIOS, hedged
from experiments.studies.heise_kuhn.solutions import HEDGED_SHARES, Banks, Solutions
from experiments.studies.study import Claim

type Solved = Callable[[str], Banks]


def claims(solve: Solutions) -> list[Claim]:
    """Each claim by the annealed formula, with the exact limit's figure beside it."""
    annealed, exact = (list(_claims(solve, way)) for way in ("annealed", "exact"))
    merged = [
        Claim(a.claim, a.published, f"{a.ours} (exact: {e.ours})", a.holds)
        for a, e in zip(annealed, exact, strict=True)
    ]
    formula, limit, simulated = (
        _defaulted_at(solve(SCENARIOS["S10"], way), 3) for way in ("annealed", "exact", "simulated")
    )
    agreement = Claim(
        "The formula is the model's large-system limit: within 0.01 in S10 at macro 3",
        "exact",
        f"{formula:.3f} (exact: {limit:.3f}, simulated: {simulated:.3f})",
        abs(formula - limit) < 0.01,
    )
    return [*merged, agreement]


def _claims(solve: Solutions, way: Way) -> Iterator[Claim]:
    def solved(name: str) -> Banks:
        return solve(SCENARIOS[name], way)

    yield from _loan_books(solved)
    yield from _hedging([solve(hedged(share), way) for share in HEDGED_SHARES])
    yield from _insurers(solved)
    yield from _speculation(solved)


def _loan_books(solved: Solved) -> Iterator[Claim]:
    for name in ("S1", "S2"):
        ratio = _typical_earnings(solved(name)) / _typical_earnings(solved("S0"))
        yield _near(f"Fig. 3: {name} doubles typical earnings", 2, ratio, 0.15)
        ratio = solved(name).loss.values[-1] / solved("S0").loss.values[-1]
        yield _near(f"Fig. 3: {name} doubles the largest loss", 2, float(ratio), 0.15)
    gap = max(np.abs(solved(n).loss_at - solved("S0").loss_at).max() for n in ("S3", "S4", "S9", "S10"))
    yield Claim("Figs. 3, 6: CDS among banks leave their loss unchanged", "0", f"{gap:.0e}", bool(gap < 1e-9))
    ratio = _beyond(solved("S4"), "defaulted", 0.8) / _beyond(solved("S0"), "defaulted", 0.8)
    yield Claim(
        "Fig. 3: hedging (S4) makes over 80% defaults likelier", "above 1×", f"{ratio:.2f}×", ratio > 1
    )


def _hedging(sweep: list[Banks]) -> Iterator[Claim]:
    mean = np.array([banks.defaulted.mean for banks in sweep])
    at_risk = np.array([banks.defaulted.at_risk(0.99) for banks in sweep])
    for what, values, published in (("fewest defaults", mean, 0.4), ("least FaR", at_risk, 0.3)):
        best = round(float(HEDGED_SHARES[values.argmin()]), 1)
        yield Claim(f"Fig. 4: the hedged share with {what}", str(published), str(best), best == published)
    rise = float(mean[-1] / mean[0] - 1)
    yield Claim("Fig. 4: full hedging raises mean defaults", "above +3.5%", f"{rise:+.1%}", rise > 0.035)
    rise = float(at_risk[-1] / at_risk[0] - 1)
    yield Claim(
        "Fig. 4: full hedging raises FaR (±2 points)", "+10%", f"{rise:+.1%}", abs(rise - 0.1) <= 0.02
    )
    for fraction, published in ((0.8, 2), (0.9, 3)):
        ratio = density_at(sweep[-1], fraction) / density_at(sweep[0], fraction)
        yield _near(f"Fig. 4: full hedging multiplies the density at {fraction}", published, ratio, 0.15)


def _insurers(solved: Solved) -> Iterator[Claim]:
    at_risk = [solved(name).loss.at_risk(0.99) for name in ("S0", "S5", "S6")]
    yield _ordered("Fig. 5: hedging with insurers lowers VaR (S0, S5, S6)", "falls", at_risk)
    for name, unhedged in (("S5", 2 / 3), ("S6", 1 / 3)):
        chance = _beyond(solved(name), "loss", unhedged)
        claim = f"Fig. 5: {name} can lose more than its unhedged loans (chance over 1e-6)"
        yield Claim(claim, "not negligible", f"{chance:.1e}", chance > 1e-6)
    earnings = [_typical_earnings(solved(name)) for name in ("S0", "S7", "S8")]
    yield _ordered("Fig. 5: larger hedged books earn more in a typical year (S0, S7, S8)", "rises", earnings)
    chances = [_beyond(solved(name), "loss", 1) for name in ("S0", "S7", "S8")]
    yield _ordered("Fig. 5: and are likelier to lose the baseline book (S0, S7, S8)", "rises", chances)


def _speculation(solved: Solved) -> Iterator[Claim]:
    at_risk = [solved(name).defaulted.at_risk(0.99) for name in ("S0", "S9", "S10")]
    yield _ordered("Fig. 6: speculation among banks raises FaR (S0, S9, S10)", "rises", at_risk)
    at_risk = [solved(name).loss.at_risk(0.99) for name in ("S0", "S11", "S12")]
    yield _ordered("Fig. 6: speculation with insurers lowers VaR (S0, S11, S12)", "falls", at_risk)
    at_risk = [solved(name).loss.at_risk(0.99) for name in ("S0~", "S9~", "S10~")]
    yield _ordered("Fig. 7: with feedback, speculation raises VaR (S0~, S9~, S10~)", "rises", at_risk)


def _near(claim: str, published: float, ratio: float, tolerance: float) -> Claim:
    holds = abs(ratio / published - 1) <= tolerance
    return Claim(f"{claim} (±{tolerance:.0%})", f"about {published}×", f"{ratio:.2f}×", holds)


def _ordered(claim: str, direction: str, values: list[float]) -> Claim:
    steps = np.diff(values) * (1 if direction == "rises" else -1)
    return Claim(claim, direction, ", ".join(f"{value:.2g}" for value in values), bool((steps > 0).all()))


def _typical_earnings(banks: Banks) -> float:
    """The gain at which the density of the loss peaks."""
    edges = np.linspace(banks.loss.values[0], banks.loss.quantile(0.75), 200)
    return float(-edges[banks.loss.density(edges).argmax()])


def _beyond(banks: Banks, outcome: str, level: float) -> float:
    law = getattr(banks, outcome)
    return float(law.weights[law.values > level].sum())


def _defaulted_at(banks: Banks, macro: float) -> float:
    return float(np.interp(macro, banks.macro, banks.defaulted_at))
