"""How long a step of the app takes to redraw: on the server alone, and from the click to the picture."""

import statistics
import time

from benchmarks.harness import Row, timed
from experiments.app.tab import Tab
from tests.app import browser

_WORK = "A step of `cds-market` in the app"


def measure() -> list[Row]:
    tab = Tab("cds-market", ["days=10"])
    slowest = max(timed(lambda: tab.act("step"), 1)[0] for _ in range(10))
    assert tab.session.day == 10 and not tab.screen["board"]["message"]
    rows = [Row(f"{_WORK}: run and draw", "One second", slowest, 1, True, " s", "Slowest of days 1 to 10")]
    if browser.lacking():
        return rows

    with browser.serving("cds-market") as address, browser.chromium() as chromium:
        window, seconds = browser.Window(chromium.new_context(), address), []
        window.enter("Business days", 10)
        for _ in range(10):
            start = time.perf_counter()
            window.press("Step")
            seconds.append(time.perf_counter() - start)
        assert window.tile("Shortfall") == f"{tab.session.result.shortfall:,.0f}"
    detail = f"Slowest of ten, by the clock; median {statistics.median(seconds):.2f} s"
    return [*rows, Row(f"{_WORK}: click to picture", "One second", max(seconds), 1, True, " s", detail)]
