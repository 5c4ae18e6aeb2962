import pandas as pd
import pytest

HEADING = "maturity_years,attach_pct,detach_pct,upfront_pct,running_bp"
SMALL = f"{HEADING}\n2,0,5,20,500\n2,5,15,,150\n"


@pytest.fixture
def table(tmp_path):
    def write(text, name="quotes.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_json_holds_the_documented_keys(knockon):
    document = knockon("tranches", "itraxx-2007-03-15", "--json").json
    assert document["entropy"] == pytest.approx(4.5725, abs=5e-5)
    assert document["expected_defaults"]["5"] == pytest.approx(2.4897, abs=5e-5)
    assert [quote["market"] for quote in document["quotes"][:2]] == [11.88, 54.5]
    assert [quote["model"] for quote in document["quotes"][:2]] == pytest.approx([11.88, 54.5])


def test_out_keeps_the_surface_and_the_losses(knockon, table, tmp_path):
    prior = table("defaults,intensity\n0,0.5\n1,2\n", "prior.csv")
    options = ("--names", 20, "--prior", prior, "--strike-pct", 4, "--years", 1.5, "--out", tmp_path / "fit")
    outcome = knockon("tranches", table(SMALL), *options)
    assert outcome.code == 0
    assert "risk-neutral" in outcome.out
    assert "risk-neutral" in (tmp_path / "fit" / "notes.txt").read_text()
    losses = pd.read_csv(tmp_path / "fit" / "losses.csv")
    assert losses.groupby("years")["probability"].sum().to_numpy() == pytest.approx([1] * 8)
    assert losses["loss_pct"].max() == pytest.approx(60)
    assert len(pd.read_csv(tmp_path / "fit" / "intensity.csv")) == 24 * 20
    correlations = pd.read_csv(tmp_path / "fit" / "base_correlations.csv")
    assert correlations[["maturity_years", "strike_pct"]].to_numpy().tolist() == [[1.5, 4]]


def test_arbitrage_exits_with_2_and_writes_nothing(knockon, tmp_path):
    outcome = knockon("tranches", "itraxx-2008-03-25", "--json", "--out", tmp_path / "fit")
    assert outcome.code == 2
    assert "10Y 12–22%" in outcome.err and "10Y 22–100%" in outcome.err
    assert not (tmp_path / "fit").exists()


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (f"{HEADING}\n5,6,3,0,50\n", (), "row 2, detach_pct: This must be above"),
        (f"{HEADING}\n5,,3,0,50\n", (), "row 2, attach_pct"),
        (f"{HEADING}\n5,3,6,0,-50\n", (), "cannot be negative"),
        (f"{HEADING}\n", (), "no rows"),
        (f"{HEADING},bid,ask\n5,0,3,12,500,1175,1225\n", (), "quote's own unit"),
        (f"{HEADING},bid,ask\n5,3,6,0,50,49,\n", (), "both a bid and an ask"),
        (f"{HEADING},bid_bp,ask_bp\n5,3,6,0,50,51,52\n", (), "not between bid and ask"),
        (f"{HEADING},kind,k\n5,,,0,50,kth,126\n", (), "from 1 to 125"),
        (f"{HEADING},kind\n5,3,6,0,50,index\n", (), "Only a tranche"),
        (SMALL, ("--recovery", 40), "such as 0.4"),
        (SMALL, ("--names", 0), "names must"),
        (SMALL, ("--prior", 0), "must be positive"),
        (SMALL, ("--prior", "nan"), "not nan"),
        (SMALL, ("--rate-pct", "nan"), "in percent"),
        (SMALL, ("--rate-pct", 3, "--rates", "rates.csv"), "not both"),
        (SMALL, ("--date", "2007-03-15"), "rates table"),
        (SMALL, ("--names", 20, "--years", 3), "covers 0 to 2 years"),
        (SMALL, ("--names", 20, "--strike-pct", 0), "strikes in percent"),
    ],
)
def test_bad_input_names_the_place_and_the_cure(knockon, table, text, options, words):
    outcome = knockon("tranches", table(text), *options)
    assert outcome.code == 2
    assert words in outcome.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("years,intensity\n1,2\n", "must reach 2 years"),
        ("defaults,intensity\n1,2\n", "a row for 0 defaults"),
        ("defaults,intensity\n0,2\n0,3\n", "repeats"),
        ("defualts,intensity\n3,2\n", "Did you mean 'defaults'"),
    ],
)
def test_a_faulty_prior_is_refused(knockon, table, text, words):
    outcome = knockon("tranches", table(SMALL), "--prior", table(text, "prior.csv"))
    assert outcome.code == 2
    assert words in outcome.err


def test_a_misspelt_bundled_name_gets_a_suggestion(knockon):
    assert "Did you mean 'itraxx-2005-09-26'" in knockon("tranches", "itraxx-2005-09").err
