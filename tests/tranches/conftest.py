from functools import cache

import numpy as np
import pytest

from abm.questions.tranches import calibrate_tranches, price_tranches
from markets.tranches.itraxx import bundled_quotes


@pytest.fixture(scope="session")
def calibrated():
    """Each bundled table's calibration, made once."""
    return cache(calibrate_tranches)


@pytest.fixture
def quotes():
    return bundled_quotes()["itraxx-2007-03-15"]


@pytest.fixture
def quoted_by(quotes):
    """The standard tranches at a model's own prices."""

    def fair(model, **options):
        prices, equity = price_tranches(quotes, model, **options), quotes["attach_pct"] == 0
        return quotes.assign(
            upfront_pct=np.where(equity, prices["fair_upfront_pct"], 0),
            running_bp=np.where(equity, 500, prices["fair_running_bp"]),
        )

    return fair
