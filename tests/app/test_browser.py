"""The app as its user meets it, in Chromium."""

import os
import tomllib
from http.client import HTTPConnection

import pytest

import abm
from experiments.app.descriptions import CONTROLS
from experiments.examples import example, examples
from tests import awkward
from tests.app import browser


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """The app on a user's own scenario: its address, its standard error, and what lets its play go on."""
    if reason := browser.lacking():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    folder = tmp_path_factory.mktemp("app")
    beats, conductor = os.pipe()
    with (
        (folder / "errors").open("w") as errors,
        browser.serving(awkward.scenario(folder), errors, beats) as address,
    ):
        yield address, folder / "errors", lambda steps: os.write(conductor, b"\n" * steps)
    for end in (beats, conductor):
        os.close(end)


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


# It all happens before the page can hear from the server. A mouse would miss a button that is switched off.
_CHOOSE_AND_PLAY = """async name => {
    const list = document.querySelector('select[aria-label="Scenario"]');
    list.value = name;
    list.dispatchEvent(new Event("change"));
    await document.querySelector(".controls").__vue__.$nextTick();
    const play = [...document.querySelectorAll("button")].find(button => button.innerText == "▶");
    const box = play.getBoundingClientRect();
    document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2).click();
}"""


def test_play_counts_just_after_a_change_of_scenario_and_pause_stops_it(open_tab, server):
    window, go_on = open_tab(), server[2]
    page = window.page
    window.press("To the end")
    page.evaluate(_CHOOSE_AND_PLAY, "interbank")
    page.wait_for_selector(".clock:has-text('Day 1 of 5')")
    assert page.inner_text("#about h2") == abm.load_scenario(example("interbank")).title
    assert examples()["interbank"] in page.inner_text("#about")
    go_on(1)
    page.wait_for_selector(".clock:has-text('Day 2 of 5')")
    window.button("❚❚").click()
    window.button("▶").wait_for()
    go_on(1)
    window.view("Assumptions")
    assert window.day == 2 and "Market depth" in page.inner_text("#assumed")
    window.press("Step")
    assert window.day == 3

    window.press("▶")
    go_on(1)
    page.wait_for_selector(".clock:has-text('Day 5 of 5')")
    page.wait_for_selector("button:has-text('▶')")


def test_charts_at_the_foot_are_drawn_once_they_are_in_sight(open_tab):
    window = open_tab()
    page = window.page
    page.set_viewport_size({"width": 1366, "height": 400})
    window.press("Step")
    assert page.locator(".foot .undrawn").count() == 2 and not page.locator(".foot img").count()
    page.locator(".foot").first.scroll_into_view_if_needed()
    page.wait_for_selector('.foot img[alt="Chart: How calls were met"]')
    window.press("Reset")
    assert window.day == 0


def test_rounds_are_stepped_through_and_lead_to_a_chain(open_tab):
    """Down the chain of debts one fails in each round, and the second is 90 short."""
    window = open_tab()
    page = window.page
    window.view("Rounds")
    assert page.inner_text(".stepper h2") == "Nobody has defaulted yet"
    for number, id in enumerate(awkward.IDS[:3], 1):
        window.press("Next round")
        assert page.inner_text(".stepper h2") == f"Day 1, round {number} of 5"
        assert page.inner_text("#round").startswith(f"{id} runs out of cash")
    window.press("Previous round")
    assert f"({awkward.SCRIPT})" in page.inner_text('[data-table="Who fails"]')
    assert page.locator('[data-table="Who fails"] td').last.inner_text() == "90"
    with window.redrawn():
        page.click('[data-table="Who fails"] button')
    assert page.inner_text(".who h2") == awkward.FORMULA
    assert page.eval_on_selector("#chain img", "image => image.naturalWidth") > 0
    assert page.evaluate("window.ran") is None
    assert page.locator(".knockon script, .knockon [onerror], .katex").count() == 0


def test_the_five_levers_of_the_gilt_crisis_are_described_and_reach_the_model(open_tab):
    window = open_tab()
    page = window.page
    window.choose("gilt-crisis")
    window.enter("Business days", 5)
    levers = {
        "repo.minimum_haircut": 0.1,
        "funds.opening_buffer_bp": 50,
        "funds.notice_days": 2,
        "central_bank.purchases_per_day": 300,
    }
    for key, value in levers.items():
        label, description = CONTROLS[key]
        window.enter(label, value)
        assert page.inner_text(".help") == f"{description} {key}"
    with window.redrawn():
        page.select_option('select[name="central_bank.lends_to"]', label="funds")
    window.view("What if")
    assert "central bank lends to: funds" in page.inner_text(".view h3:has-text('What if')")

    keys = {"days": 5, **levers, "central_bank.lends_to": ["fund"]}
    expected = abm.Model(abm.Setup(example("gilt-crisis"), overrides=keys)).run()
    row = page.locator("tr", has_text="Equity lost").locator("td").all_inner_texts()
    assert row[2] == f"{expected.institutions['loss'].clip(lower=0).sum():,.0f}" != row[1]
    with page.expect_download() as download:
        window.button("Scenario").click()
    assert tomllib.loads(download.value.path().read_text()) == tomllib.loads(expected.scenario) | {
        "policies": {}
    }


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
    assert f"What if: the policy {awkward.SCRIPT}" in page.inner_text(".view")
    assert page.locator(f'.network [data-pick="{awkward.FORMULA}"]').count() == 2
    window.view("Assumptions")
    assert "Amounts are in $<b>$." in page.inner_text(".view")

    window.enter("Cash buffers, ×", -1)
    assert "buffers.scale" in page.get_by_role("alert").inner_text()
    assert page.input_value('input[name="buffers.scale"]') == "2"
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
