"""Calibration to the iTraxx quotes."""

from functools import partial

import numpy as np

from abm.questions.tranches import calibrate_tranches
from benchmarks.harness import Row, timed
from markets.errors import InputError
from markets.tranches.forward import condition
from markets.tranches.intensity import log_transitions
from tests.plain.tranches import log_expected_weight


def measure() -> list[Row]:
    rows = []
    for date in ("2005-09-26", "2008-03-25-consistent", "2007-03-15"):
        seconds, fit = timed(partial(calibrate_tranches, f"itraxx-{date}"))
        miss = (fit.quotes["model"] - fit.quotes["market"]).abs().max()
        assert miss < 1e-4
        rows.append(Row(f"Calibrate itraxx-{date}", "the clock", seconds, 3, at_most=True, unit=" s"))
    rows.append(Row("Refuse itraxx-2008-03-25", "the clock", timed(_refuse)[0], 3, at_most=True, unit=" s"))
    weights = fit.intensity.log_weights
    fast, ours = timed(lambda: condition(log_transitions(fit.intensity), weights)[1][0, 0])
    slow, plain = timed(lambda: log_expected_weight(weights.tolist(), 0.25))
    assert np.isclose(ours, plain, rtol=1e-10)
    return [*rows, Row("The calibration's dual, 125 names, 40 dates", "plain Python", slow / fast, 5)]


def _refuse() -> None:
    try:
        calibrate_tranches("itraxx-2008-03-25")
    except InputError:
        return
    raise AssertionError("the 2008 table was accepted")
