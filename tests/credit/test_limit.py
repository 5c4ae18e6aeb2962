import itertools

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from markets.credit import CreditSettings
from markets.credit.economy import economy_limit
from markets.credit.macro import MACRO_GRID, MacroLaw
from markets.credit.payoffs import LossType, Terms, survivor_moments
from markets.errors import InputError
from markets.generators.economy import EconomySettings
from tests.credit.economies import economy, link

PARTNERS = link("direct", "firm", "firm", [1, 1])


def firms(wealth, rho, *links):
    return EconomySettings(sectors={"firm": {"count": 100, "wealth": wealth}}, links=links, rho=rho)


def year_end(settings, macro, **options):
    return economy_limit(settings, np.array(macro, float), **options)["firm"].defaulted[:, -1]


# The reference values were computed independently of this package from the papers' model.
@pytest.mark.parametrize(
    ("wealth", "rho", "macro", "annealed", "exact"),
    [
        ([3, 0.1], 0.15, [0, 2, 3], [0.0075, 0.1312, 0.4978], [0.0075, 0.1284, 0.4272]),
        ([2.75, 0.35], "basel", [2, 3], [0.3654, 0.8154], [0.3278, 0.6599]),
    ],
)
def test_firms_meet_the_reference_values(wealth, rho, macro, annealed, exact):
    settings = firms(wealth, rho, PARTNERS)
    assert year_end(settings, macro, method="annealed").round(4).tolist() == annealed
    assert year_end(settings, macro) == pytest.approx(exact, abs=0.003)


@pytest.mark.parametrize(
    ("lent", "cds", "reference"),
    [
        (1, [], (0.01704, 0.1831, 0.01014, 0.4527)),
        (2, [], (0.02612, 0.3849, 0.02027, 0.9054)),
        (1 / 3, [("hedged", 2 / 3, "bank")], (0.01671, 0.1774, 0.01014, 0.4527)),
        (1 / 3, [("hedged", 2 / 3, "insurer")], (0.01303, 0.1093, -0.02973, 0.1661)),
        (1, [("speculative", 2, "bank")], (0.02945, 0.3933, 0.01014, 0.4527)),
    ],
    ids=["S0", "S1", "S4", "S6", "S10"],
)
def test_banks_meet_the_reference_values(lent, cds, reference):
    settings = economy(
        {"firm": 100, "bank": 100, "insurer": 100},
        PARTNERS,
        link("direct", "bank", "bank", [0, 0.5]),
        link("loan", "bank", "firm", [lent, lent / 2]),
        *(link(kind, "bank", "firm", [size, size / 2], seller) for kind, size, seller in cds),
    )
    banks = economy_limit(settings, MACRO_GRID, method="annealed")["bank"]
    laws = [MacroLaw.of(MACRO_GRID, x) for x in (banks.defaulted[:, -1], banks.loss)]
    ours = [x for law in laws for x in (round(law.mean, 5), round(law.at_risk(0.99), 4))]
    assert tuple(ours) == reference


def test_the_exact_limit_is_an_orthant_probability_of_coloured_noise():
    """Hatchett and Kühn's eqs. A.22 and A.23, integrated by scipy."""
    wealth, rho, macro, months = 1.6, 0.15, 1.0, 4
    failed = np.zeros(1)
    for _ in range(months):
        covariance = (1 - rho) * np.eye(len(failed)) + 4 * np.minimum.outer(failed, failed)
        headroom = wealth - np.sqrt(rho) * macro - 0.5 * failed
        failed = np.append(failed, 1 - multivariate_normal(cov=covariance, seed=1).cdf(headroom))
    settings = firms([wealth, 0], rho, link("direct", "firm", "firm", [0.5, 2]))
    ours = economy_limit(settings, np.array([macro]), months=months)["firm"].defaulted[0]
    assert ours == pytest.approx(failed, abs=1e-3)


def test_moments_of_a_hedged_loan_equal_a_plain_sum_over_default_months():
    terms = Terms(interest=0.1, fee=0.03, fee_variance=0.02)
    reference, seller = np.array([1, 0.9, 0.6, 0.5]), np.array([1, 0.8, 0.7, 0.3])
    mean, products = 0.0, np.zeros(3)
    for fails, seller_fails in itertools.product(range(1, 5), repeat=2):
        chance = -np.diff(reference, append=0)[fails - 1] * -np.diff(seller, append=0)[seller_fails - 1]
        loss, fees_paid, history = 0.0, 0, []
        for month in (1, 2, 3):
            loss += month == fails and seller_fails <= month
            loss -= 0.1 * 1.1 ** (month - 1) * (month < fails)
            loss += 0.03 * (paying := month < min(fails, seller_fails))
            fees_paid += paying
            history.append((loss, fees_paid))
        mean += chance * loss
        products += [chance * (loss * earlier + 0.02 * fees) for earlier, fees in history]
    ours = survivor_moments(LossType.HEDGED_LOANS, terms, reference[None], seller[None])
    assert (ours[0][0], *ours[1][0]) == pytest.approx((mean, *products))


def test_a_fixed_sector_factor_shifts_wealth_and_takes_from_own_noise():
    credit = CreditSettings(factors={"oil": {"loadings": {"firm": 0.5}, "value": 2}})
    expected = 1 - norm.cdf((3 - 0.4 * 1 - 0.5 * 2) / np.sqrt(1 - 0.16 - 0.25)) ** 12
    assert year_end(firms([3, 0], 0.16), [1], credit=credit) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("factor", "cure"),
    [
        ({"loadings": {"firm": 0.5}}, "Give this factor a value"),
        ({"loadings": {"frim": 0.5}, "value": 1}, "Did you mean 'firm'"),
        ({"loadings": {"firm": 0.95}, "value": 1}, "under 1"),
    ],
)
def test_unusable_factors_are_refused(factor, cure):
    with pytest.raises(InputError, match=cure):
        year_end(firms([3, 0], 0.16), [1], credit=CreditSettings(factors={"oil": factor}))


def test_the_law_of_an_outcome_that_is_not_monotone():
    law = MacroLaw.of(MACRO_GRID, MACRO_GRID**2)
    assert (law.mean, law.quantile(0.95)) == pytest.approx((1, norm.ppf(0.975) ** 2), rel=1e-3)
    law = MacroLaw.of(MACRO_GRID, MACRO_GRID)
    assert law.expected_shortfall(0.99) == pytest.approx(norm.pdf(norm.ppf(0.99)) / 0.01, rel=1e-5)
    assert law.density(np.array([0.99, 1.01])) == pytest.approx(norm.pdf(1), rel=1e-4)
