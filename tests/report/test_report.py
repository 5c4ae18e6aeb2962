import base64
import csv
import re
import shlex
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

import abm
import experiments
from experiments.report import write_report
from tests import awkward, systems

FIRMS = """
months = 6
[economy]
sectors.firm = { count = 60, wealth = [2.3, 0.3] }
links = [{ kind = "direct", holder = "firm", on = "firm", size = [1, 1], degree = 5 }]
[policies.unlinked]
channels.links = false
"""


class Page(HTMLParser):
    """A report as a browser would read it."""

    def __init__(self, file):
        super().__init__()
        self.tags, self.texts, self.by_id = [], [], {}
        self.feed(Path(file).read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if data.strip():
            self.texts.append(data.strip())
            self.by_id.setdefault(self.tags[-1][1].get("id"), data)

    def charts(self):
        """The words in each chart, by its title."""
        images = (found for tag, found in self.tags if tag == "img")
        drawn = {
            i["alt"]: ElementTree.fromstring(base64.b64decode(i["src"].partition(",")[2])) for i in images
        }
        return {title: [text.text for text in svg.findall(".//{*}text")] for title, svg in drawn.items()}


def test_findings_come_first_and_nothing_is_fetched(tmp_path):
    model = systems.model(systems.payment_ring())
    write_report(model.run(), tmp_path / "report.html", setup=model.setup)
    page = Page(tmp_path / "report.html")
    order = [
        page.texts.index(h)
        for h in (
            "What happened",
            "How it spread",
            "What would have stopped it",
            "What it rests on",
            "How to rerun it",
        )
    ]
    assert order == sorted(order)
    assert page.texts[page.texts.index("Shortfall") + 1] == "84"
    assert "Payments of 84 are missed" in page.text
    assert "The tables were passed in Python" in page.text
    addresses = [found[key] for _, found in page.tags for key in ("src", "href") if key in found]
    assert len(addresses) > 2 and all(address.startswith(("data:", "#")) for address in addresses)
    assert not re.search(r"url\(|@import", page.text)


def test_generated_and_estimated_inputs_are_flagged(tmp_path):
    system = systems.random_market(1)
    system["institutions"] = system["institutions"].assign(cash=None, guarantee_fund=None)
    write_report(systems.run(system), tmp_path / "report.html")
    texts = Page(tmp_path / "report.html").texts

    def flag(words):
        return next(
            texts[n - 1] for n, text in enumerate(texts) if words in text and n > texts.index("The inputs")
        )

    assert flag("The cash of") == flag("The guarantee fund of") == flag("Initial margin on") == "estimated"
    assert flag("simulated history") == "generated"


@pytest.mark.parametrize(
    "command",
    [
        "run --path 3 --seed 5",
        "run --paths 12 --sampling stratified --level 0.9",
        "compare --paths 6 --grid credit.rho=0.1,0.3 --grid channels.solvency=true,false",
        "compare --policy baseline --grid credit.rho=0.1",
    ],
)
def test_the_reports_own_instructions_give_its_result_again(command, knockon, tmp_path, monkeypatch):
    (tmp_path / "firms.toml").write_text(FIRMS)
    verb, *options = command.split()
    first = knockon(verb, tmp_path / "firms.toml", *options, "--out", tmp_path / "out", "--json").json
    page = Page(tmp_path / "out" / "report.html")
    assert all(finding in page.texts for finding in first["findings"])
    assert "generated" in page.texts and page.charts()

    monkeypatch.chdir(tmp_path)
    Path("scenario.toml").write_text(page.by_id["scenario"])
    again = knockon(*shlex.split(page.by_id["command"])[1:], "--json").json
    for document in (first, again):
        del document["run"]["input_hashes"]
    assert again == first


def test_awkward_ids_stay_text_in_the_report_the_terminal_and_spreadsheets(knockon, tmp_path):
    printed = knockon("run", awkward.scenario(tmp_path), "--out", tmp_path / "out").out
    page = Page(tmp_path / "out" / "report.html")
    assert "script" not in {tag for tag, _ in page.tags}
    assert not any("onerror" in found for _, found in page.tags)
    assert set(awkward.IDS[:-1]) <= set(page.texts)
    assert all(id in printed for id in awkward.IDS[:5])

    drawn = page.charts()
    network = drawn["Chart: Who failed, and through whom"]
    assert {awkward.FORMULA, awkward.MATHS, *awkward.OTHERS[1:]} <= set(network)
    assert awkward.SCRIPT in "".join(network)
    assert "Amounts are in $<b>$." in " ".join(network)

    cells = {
        cell
        for file in (tmp_path / "out").glob("*.csv")
        for row in csv.reader(file.read_text(encoding="utf-8").splitlines())
        for cell in row
    }
    assert "'=1+1" in cells and not any(cell.startswith("=") for cell in cells)


def test_an_awkward_policy_name_stays_text(knockon, tmp_path):
    assert knockon("compare", awkward.scenario(tmp_path), "--out", tmp_path / "out").code == 0
    page = Page(tmp_path / "out" / "report.html")
    assert "script" not in {tag for tag, _ in page.tags} and awkward.SCRIPT in page.texts
    assert awkward.SCRIPT in page.charts()["Chart: What each policy costs and saves"]


def test_a_saved_result_and_one_in_which_nothing_happens_have_reports(tmp_path):
    quiet = {"institutions": systems.table("id type cash", ("A", "bank", 1))}
    model = systems.model(quiet)
    model.run().save(tmp_path / "saved")
    write_report(experiments.load_result(tmp_path / "saved"), tmp_path / "one.html", setup=model.setup)
    assert "No input was generated or estimated." in Page(tmp_path / "one.html").texts
    write_report(experiments.simulate({}, system=quiet, paths=2), tmp_path / "many.html")
    many = Page(tmp_path / "many.html")
    assert "defaults on any path" in many.text and "Chart: How bad it can get" not in many.charts()


def test_other_results_are_refused(tmp_path):
    with pytest.raises(abm.InputError, match="run, simulate or compare"):
        write_report(abm.clear(systems.payment_ring()), tmp_path / "report.html")
