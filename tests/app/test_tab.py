"""The app without a browser: what each action does to the model and to the screen."""

import base64
import io
import re
import shlex
import socket
import sys
import zipfile
from html import unescape

import pytest
import tomli_w

import abm
import experiments
from abm.processes.daily.settlement import Settlement
from abm.scenario.channels import Channels
from experiments.app.descriptions import CONTROLS
from experiments.app.tab import Tab
from experiments.examples import examples
from experiments.policy.assignments import settings
from experiments.story import story_of
from markets.tables import read_system, write_system
from tests import awkward, systems
from tests.margin.test_fund_size import STRESSED, cleared
from tests.policy.test_self_funded import owing_b
from tests.systems import table


@pytest.fixture
def tab(tmp_path):
    return Tab(str(awkward.scenario(tmp_path)))


def do(tab, *action):
    tab.act(*action)
    assert tab.screen["board"]["message"] == ""
    return tab.screen["board"]


def shown(tab):
    return {c["key"]: c["value"] for group in tab.screen["sidebar"]["groups"] for c in group["controls"]}


@pytest.mark.parametrize("name", examples())
def test_every_example_shows_every_view_and_the_command_lines_figures(name, knockon):
    tab = Tab(name, ["months=2"] if abm.load_scenario(experiments.example(name)).months else [])
    do(tab, "view", "assumptions")
    if policies := list(tab.session.given.scenario.policies):
        do(tab, "set", "policy", policies[0])
    else:
        do(tab, "set", "multiple", 1.2)
        do(tab, "set", "seed", 2)
        do(tab, "set", "response", "hard")
    do(tab, "finish")
    do(tab, "scrolled", True)
    assert (
        "undrawn" not in do(tab, "view", "overview")["html"] and "<h2>" in do(tab, "view", "rounds")["html"]
    )
    assert tab.session.description == examples()[name]
    for view in ("overview", "institution", "what_if"):
        assert "<img" in do(tab, "view", view)["html"]
    printed = knockon(*shlex.split(tab.session.command)[1:], "--json").json
    assert tab.session.result.totals == {key: printed[key] for key in tab.session.result.totals}


def test_a_step_is_a_day_or_runs_to_the_month_end(tab):
    assert do(tab, "step")["clock"] == "Day 1 of 3"
    assert do(tab, "next_default")["clock"] == "Day 3 of 3" and not tab.session.running
    assert do(tab, "rewind")["clock"] == "Day 0 of 3"
    assert do(tab, "next_default")["clock"] == "Day 1 of 3"
    do(tab, "assign", "months=2")
    assert [do(tab, "step")["date"] for _ in range(2)] == ["2020-01-31", "2020-02-28"]


def test_the_overview_tells_the_terminals_story(tab, knockon):
    page = " ".join(unescape(do(tab, "finish")["html"]).split())
    printed = " ".join(knockon("run", tab.session.name).out.split())
    sections = story_of(tab.session.result).sections
    told = [line for section in sections for line in (section.heading, *section.sentences)]
    assert len(sections) == 3 and all(line in printed for line in told)
    places = [page.index(line) for line in [*told, "What it rests on"]]
    assert places == sorted(places)


def test_rounds_run_on_into_the_next_day_with_a_default(tmp_path):
    """A fails at once and fells B. C is put in default on day 3."""
    system = {
        "institutions": table("id type cash", ("A", "bank", 0), ("B", "bank", 0), ("C", "bank", 1)),
        "obligations": table("payer payee amount", ("A", "B", 10), ("B", "C", 10)),
    }
    tab = Tab(scenario_of(tmp_path, system, days=4, shocks=[{"kind": "default", "who": "C", "day": 3}]))
    do(tab, "view", "rounds")

    def after(action):
        return re.search("<h2>(.*)</h2>", do(tab, action)["html"])[1], tab.session.day

    assert [after("next_round") for _ in range(4)] == [
        ("Day 1, round 1 of 2", 1),
        ("Day 1, round 2 of 2", 1),
        ("Day 3, round 1 of 1", 3),
        ("Day 3, round 1 of 1", 4),
    ]
    assert "The scenario puts C in default." in tab.screen["board"]["html"]
    assert after("previous_round") == ("Day 1, round 2 of 2", 4)
    assert "Other institutions cost it 10 through payments not received." in tab.screen["board"]["html"]
    assert after("rewind") == ("Nobody has defaulted yet", 0)


def test_only_what_the_scenario_accepts_is_offered(tmp_path):
    """Two funds trade, so no member could clear it. Nobody has illiquid assets. The shock is on day 3."""
    system = {
        "institutions": table("id type cash", ("A", "fund", 5), ("B", "fund", 5)),
        "swaps": table("payer receiver notional fixed_rate_pct maturity", ("A", "B", 9, 2, "2024-12-04")),
        "rates": systems.RATES,
    }
    shocks = [{"kind": "rates", "shift_bp": 10, "day": 3}]
    tab = Tab(
        scenario_of(tmp_path, system, start=systems.START, days=4, shocks=shocks, margin={"method": "none"})
    )
    offered = {c["key"]: c for group in tab.screen["sidebar"]["groups"] for c in group["controls"]}
    assert not offered.keys() & {"clearing.products", "clearing.clients", "margin.scale", "ccp.fund_scale"}
    assert [name for name, _ in offered["response"]["options"]][:4] == [
        "soft",
        "hard",
        "intermediate",
        "delayed",
    ]
    assert "collateral" not in dict(offered["response"]["options"]) and offered["days"]["low"] == 3
    do(tab, "set", "days", 3)


def test_every_channel_has_a_described_switch():
    assert {f"channels.{name}" for name in Channels.model_fields} <= CONTROLS.keys()


def test_a_change_reruns_to_the_same_day_and_the_baseline_keeps_the_stress_alone(tab):
    """Down the chain each firm adds its cash, so the payments missed are 95, 90, 84, 79 and 74."""
    do(tab, "step")
    assert tab.session.result.shortfall == pytest.approx(422)
    do(tab, "set", "seed", 7)
    do(tab, "set", "buffers.scale", 2)
    session = tab.session
    assert session.day == 1 and session.result.shortfall == pytest.approx(90 + 80 + 69 + 59 + 49)
    assert session.baseline.setup.scenario.seed == 7
    assert session.baseline.final.shortfall == pytest.approx(422)
    assert '<td class="number">-75</td>' in do(tab, "view", "what_if")["html"]
    assert "cuts missed payments by 75 $&lt;b&gt;$ and leaves defaults" in tab.screen["board"]["html"]
    assert "Nothing is changed yet" in do(tab, "set", "buffers.scale", 1)["html"]


def scenario_of(folder, system, **keys):
    write_system(read_system(system), folder / "system")
    (folder / "scenario.toml").write_text(tomli_w.dumps({"system": "system", **keys}))
    return str(folder / "scenario.toml")


def test_the_what_if_gives_both_answers_and_says_first_that_they_disagree(tmp_path):
    tab = Tab(scenario_of(tmp_path, owing_b(cash=100)))
    do(tab, "set", "margin.scale", 1.5)
    html = do(tab, "view", "what_if")["html"]
    assert html.index("(self-funded), it raises missed payments by 30") < html.index("Cost beside benefit")
    rows = [re.findall(r"<td[^>]*>([^<]*)", row) for row in html.split("<tr>")]
    assert ["Shortfall", "0", "0", "0", "30", "+30"] in rows
    assert ["Extra cost", "", "", "+50", "", "+50"] in rows
    assert "from outside. Without" not in html and html.count("The network of institutions") == 3
    do(tab, "set", "margin.scale", 2.5)
    assert "so 50 is still taken to come from outside" in do(tab, "view", "what_if")["html"]
    do(tab, "restore", "Policy")
    assert "self-funded" not in do(tab, "set", "buffers.scale", 2)["html"].lower()


def test_warnings_come_before_the_findings(tmp_path):
    tab = Tab(scenario_of(tmp_path, owing_b(cash=100), trades={"ban_exempt": "A"}))
    html = do(tab, "finish")["html"]
    assert html.index("ban_exempt has no effect") < html.index("What happened")
    do(tab, "set", "buffers.scale", 2)
    for view in ("what_if", "assumptions"):
        assert do(tab, "view", view)["html"].count("ban_exempt has no effect") == 1


def test_the_shocks_size_does_not_resize_a_fund(tmp_path):
    tab = Tab(scenario_of(tmp_path, cleared(), **STRESSED))
    fund = tab.session.result.totals["guarantee_fund"]
    do(tab, "set", "multiple", 2)
    assert tab.session.result.totals["guarantee_fund"] == fund > 0
    do(tab, "set", "ccp.fund_scale", 3)
    assert tab.session.result.totals["guarantee_fund"] == pytest.approx(3 * fund)


def test_controls_show_what_a_named_policy_sets(tab):
    do(tab, "set", "policy", awkward.SCRIPT)
    assert shown(tab)["buffers.scale"] == 2
    do(tab, "set", "buffers.scale", 1)
    assert shown(tab)["buffers.scale"] == 1
    do(tab, "restore", "Policy")
    assert shown(tab)["policy"] == "" and tab.session.case is tab.session.baseline


@pytest.mark.parametrize(
    ("action", "cure"),
    [
        (("assign", "margin.scal=2"), "Did you mean"),
        (("assign", "nonsense"), "Write key=value"),
        (("assign", "system=nowhere"), "nowhere"),
        (("set", "days", 0), "days"),
        (("set", "days", 1.5), "days"),
        (("set", "buffers.scale", ""), "needs a number"),
        (("set", "multiple", -1), "from 0"),
        (("set", "response", "collateral"), "illiquid assets"),
        (("pick", "nobody"), "There is no institution"),
    ],
)
def test_bad_input_is_a_message_and_changes_nothing(tab, action, cure):
    before, controls = do(tab, "step"), shown(tab)
    tab.act(*action)
    after = tab.screen["board"]
    assert cure in after["message"] and "The terminal" not in after["message"]
    assert (after["html"], shown(tab)) == (before["html"], controls)


def test_a_day_that_fails_is_not_built_on(tab, monkeypatch):
    def fail(self):
        raise abm.ConvergenceError("No equilibrium.")

    with monkeypatch.context() as patched:
        patched.setattr(Settlement, "run", fail)
        tab.act("step")
    assert tab.screen["board"]["message"] == "No equilibrium." and tab.session.day == 0
    do(tab, "step")
    assert tab.session.result.shortfall == pytest.approx(422)


def test_the_downloads_are_the_scenario_as_set_and_its_results(tab, tmp_path):
    do(tab, "set", "buffers.scale", 2)
    scenario, packed = (
        base64.b64decode(do(tab, "download", name)["file"]["data"])
        for name in ("scenario.toml", "results.zip")
    )
    elsewhere = tmp_path / "elsewhere"
    zipfile.ZipFile(io.BytesIO(packed)).extractall(elsewhere)
    (elsewhere / "mine.toml").write_bytes(scenario)
    assert abm.run(elsewhere / "mine.toml").shortfall == pytest.approx(347)
    assert experiments.load_result(elsewhere).shortfall == pytest.approx(347)
    assert "'=1+1" in (elsewhere / "defaults.csv").read_text(encoding="utf-8")
    assert (elsewhere / "report.html").is_file()


def test_institutions_are_shown_by_name_and_picked_by_id(tmp_path):
    system = systems.payment_ring()
    system["institutions"]["name"] = ["Alpha <b>", "Beta & Co", None, None, None, None]
    write_system(abm.read_system(system), tmp_path / "system")
    (tmp_path / "scenario.toml").write_text('system = "system"')
    tab = Tab(str(tmp_path))
    assert 'title="Alpha &lt;b&gt;: default: out of cash.' in do(tab, "step")["html"]
    html = do(tab, "pick", "A")["html"]
    assert "<h2>Alpha &lt;b&gt;</h2>" in html
    # A owes B 80 and pays 66, of which margin meets 5; C owes A 120 and pays 91.
    rows = [re.findall(r">([^<>]+)<", row) for row in re.findall(r"<tr><td[^>]*><button.*", html)]
    assert rows[:2] == [
        ["C", "default: out of cash", "120", "24", "0"],
        ["Beta &amp; Co", "default: out of cash", "80", "0", "9"],
    ]
    report = base64.b64decode(do(tab, "download", "report.html")["file"]["data"]).decode()
    assert ">B (Beta &amp; Co)<" in report and ">C<" in report


def test_overrides_survive_being_written_for_the_command_line():
    keys = {"unit": "1", "margin": {"ccp_scale": {"a.b": 2}}, "shocks": [{"kind": "default", "who": ['"x"']}]}
    assert abm.load_scenario({}, settings([keys])) == abm.load_scenario({}, keys)


def test_without_the_extra_the_command_says_how_to_install_it(knockon, monkeypatch):
    monkeypatch.setitem(sys.modules, "solara", None)
    outcome = knockon("app")
    assert outcome.code == 1 and 'pip install ".[app]"' in outcome.err


def test_a_bad_scenario_or_a_taken_port_is_refused_in_the_terminal(knockon):
    pytest.importorskip("uvicorn", reason="the app extra is not installed")
    assert "Did you mean 'interbank'" in knockon("app", "interbnk").err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = knockon("app", "interbank", "--port", taken.getsockname()[1])
    assert outcome.code == 2 and "is taken" in outcome.err
