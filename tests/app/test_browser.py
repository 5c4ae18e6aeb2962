"""The app as its user meets it, in Chromium."""

import os
import time
from http.client import HTTPConnection

import pytest
from playwright.sync_api import expect

from tests import awkward
from tests.app import browser


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """The app on a user's own scenario, its address, and what it has written to standard error."""
    if reason := browser.lacking():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    folder = tmp_path_factory.mktemp("app")
    with (
        (folder / "errors").open("w") as errors,
        browser.serving(awkward.scenario(folder), errors) as address,
    ):
        yield address, folder / "errors"


@pytest.fixture(scope="module")
def context(server):
    with browser.chromium() as chromium:
        yield chromium.new_context(viewport={"width": 1366, "height": 768})


@pytest.fixture
def open_tab(server, context):
    windows = []
    yield lambda: windows.append(browser.Window(context, server[0])) or windows[-1]
    for window in windows:
        window.page.close()
    assert [fault for window in windows for fault in window.faults] == []
    assert server[1].read_text() == ""


def test_a_meeting(open_tab, knockon):
    window = open_tab()
    page = window.page
    window.choose("cds-market")
    assert (window.day, window.tile("Defaults")) == (0, "0")
    window.press("Step")
    as_bundled = knockon("run", "cds-market", "--json", "--why", "FUND-001").json
    assert window.tile("Defaults") == str(len(as_bundled["defaults"]))
    assert window.tile("Shortfall") == f"{as_bundled['shortfall']:,.0f}"

    with window.redrawn():
        page.click('.network [data-pick="FUND-001"]')
    assert page.inner_text(".why").split() == as_bundled["why"]["FUND-001"].split()
    assert "DEALER" in page.inner_text('[data-table="Largest counterparties"]')
    assert "Total assets" in page.inner_text('[data-table="Balance sheet"]')

    window.view("Overview")
    window.enter("Initial margin, ×", 1.5)
    changed = knockon("run", "cds-market", "--set", "margin.scale=1.5", "--json").json
    assert window.tile("Shortfall") == f"{changed['shortfall']:,.0f}" != f"{as_bundled['shortfall']:,.0f}"
    window.view("What if")
    row = page.locator("tr", has_text="Shortfall").inner_text().split()
    assert row[1:3] == [f"{side['shortfall']:,.0f}" for side in (as_bundled, changed)]
    with page.expect_download() as download:
        window.button("Scenario").click()
    assert knockon("run", download.value.path(), "--json").json["shortfall"] == changed["shortfall"]

    window.view("Overview")
    window.enter("Business days", 30)
    window.press("▶")
    window.button("❚❚").click()
    time.sleep(1)
    paused_on = window.day
    time.sleep(2)
    assert 1 < window.day == paused_on < 30
    window.press("Reset")
    assert (window.day, window.tile("Defaults")) == (0, "0")


def test_two_tabs_do_not_share_a_model(open_tab):
    first, second = open_tab(), open_tab()
    first.press("Step")
    first.enter("Cash buffers, ×", 2)
    second.view("Overview")
    assert (second.day, second.tile("Shortfall")) == (0, "0")
    second.press("To the end")
    first.view("Overview")
    assert (first.day, first.tile("Shortfall")) == (1, "347")
    assert (second.day, second.tile("Shortfall")) == (3, "422")


def test_awkward_ids_stay_text_and_bad_input_is_a_message(open_tab):
    window = open_tab()
    page = window.page
    window.press("Step")
    assert awkward.SCRIPT in page.inner_text(".log")
    window.view("Institution")
    for id in awkward.IDS:
        window.enter("Find an institution", id)
        assert page.inner_text(".who h2") == id
    with window.redrawn():
        page.select_option('select[name="policy"]', label=awkward.SCRIPT)
    window.view("What if")

    window.enter("Cash buffers, ×", -1)
    assert "buffers.scale" in page.get_by_role("alert").inner_text()
    expect(page.locator('input[name="buffers.scale"]')).to_have_value("2")
    window.enter("Any other key", awkward.OTHERS[0])
    assert "<img src" in page.get_by_role("alert").inner_text()
    assert page.evaluate("window.ran") is None
    assert page.locator(".knockon script, .knockon [onerror], .katex").count() == 0


def test_the_server_is_on_loopback_and_answers_only_its_own_page(server):
    host = server[0].removeprefix("http://")
    assert host.startswith("127.0.0.1:")

    def status(path, **headers):
        connection = HTTPConnection(host, timeout=60)
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            return response.status

    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "A" * 22 + "=="
    assert status("/") == 200
    assert status("/", Host="elsewhere.example") == 403
    assert (
        status("/jupyter/api/kernels/1/channels?session_id=1", Origin="http://elsewhere.example", **upgrade)
        == 403
    )
