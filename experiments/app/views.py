"""The app's views, as HTML."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm import Result, Setup
from abm.results.frames import names_of
from agents.books.ledger import ASSETS, LIABILITIES, Item
from experiments import calls, charts
from experiments.app import round_words, what_ifs
from experiments.app.choices import Choices
from experiments.app.controls import changes_in_words
from experiments.app.network import clickable_network
from experiments.app.session import Session
from experiments.charts.distress import STATE_WORDS, STATES, states
from experiments.charts.exposures import exposures, gross_exposure
from experiments.charts.losses import most_strained
from experiments.policy.assignments import settings
from experiments.report import blocks
from experiments.report.blocks import Picture, Table, flagged, picture, table
from experiments.story import one_run, story_of
from experiments.story.parts import RESTS_ON
from experiments.wording import without_folders
from markets.remarks import warnings_in, without_warnings
from markets.wording import count

TEMPLATES = blocks.TEMPLATES.overlay(
    loader=jinja2.ChoiceLoader([jinja2.PackageLoader(f"experiments.{home}") for home in ("report", "app")])
)
"""The app's templates, which build on the report's."""

_LISTED, _EVENTS = 10, 300
_SIDE, _HALF, _MAIN = 4.7, 5.2, 5.8
"""The width in inches of a chart beside the network, in half of the page, and in the network's place."""

type _Undrawn = tuple[str, Callable[[], Figure], str]
"""A chart's title, what draws it, and its caption."""


def overview(session: Session, scrolled: bool) -> str:
    """The story so far, as the terminal and the report tell it, with the network and the log.

    The charts at its foot take as long as all the rest, so they wait until the user has ``scrolled`` to them.
    """
    result, setup, scenario = session.result, session.setup, session.setup.scenario
    last, started = setup.calendar.last_day, session.day > 0
    steps, unit = (scenario.months, "month") if scenario.months else (last, "business day")
    events = (
        result.events[["day", "kind", "message"]]
        .iloc[::-1]
        .sort_values("day", ascending=False, kind="stable")
    )
    return _render(
        "overview",
        title=scenario.title or _called(Path(session.name)),
        description=session.description,
        changed=session.choices != Choices(),
        story=one_run.in_brief(result),
        tiles=one_run.tiles(result),
        network=clickable_network(_network_title(result), result, setup),
        hit=one_run.HIT,
        outcome=_outcome(result, last) if started else None,
        pictures=[
            picture(title, draw, caption) if scrolled else Picture(title, "", caption)
            for title, draw, caption in (_how_it_was_met(result, setup) if started else [])
        ],
        started=started,
        units=result.money.caption,
        step=f"a {unit}",
        length=count(steps, unit) if steps > 1 else "",
        events=events.head(_EVENTS).to_numpy().tolist(),
        earlier=max(len(events) - _EVENTS, 0),
    )


def rounds(session: Session) -> str:
    """One round of defaults: who fails in it, and what brought them down."""
    result, setup, round = session.result, session.setup, session.round
    if round is None:
        return _render(
            "rounds", round=None, has_previous=False, has_next=session.running, runs_on=session.running
        )
    waves, named = result.defaults["wave"], setup.once(names)
    is_latest = round.wave == waves.max()
    draw = partial(charts.rounds_chart, result, round=round, size=(_SIDE, 1.6))
    return _render(
        "rounds",
        round=round,
        has_previous=round.wave > waves.min(),
        has_next=session.running or not is_latest,
        runs_on=session.running and is_latest,
        network=clickable_network("", result, setup, round),
        sentences=list(round_words.sentences(result, round, named)),
        chart=picture("", draw) if waves.nunique() > 1 else None,
        failed=round_words.who_fails(result, round, named),
        names=named,
    )


def institution(session: Session, id: str) -> str:
    """One institution: why it failed, its balance sheet and its largest counterparties."""
    result, setup = session.result, session.setup
    failed = one_run.largest_defaults(result)["id"]
    if id not in setup.system.ids:
        id = one_run.worth_explaining(result) or _hardest_hit(result, setup)
    row, state = setup.system.ids.get_loc(id), states(result)
    facts = result.institutions.iloc[row]
    pictures = [picture("Cash and equity", lambda: charts.institution_chart(result, id, size=(_SIDE, 1.8)))]
    if facts["type"] == "ccp" and "waterfall" in result.tables:
        pictures.append(picture(*_waterfall("Its waterfall", result, id)))
    reached = facts["defaulted"] or facts["loss"] > 0 or facts["shortfall_borne"] > 0
    return _render(
        "institution",
        id=id,
        names=setup.once(names),
        type=facts["type"],
        state=STATE_WORDS[state[id]],
        colour=STATES[state[id]],
        heading="Why it failed" if facts["defaulted"] else "What it has lost so far",
        chain=picture("How the shock reached it", lambda: charts.chain_chart(result, id, width=_MAIN))
        if reached
        else None,
        why=result.why(id).text,
        sheet=_balance_sheet(result, id),
        counterparties=_counterparties(result, setup, id, state),
        pictures=pictures,
        failed=failed.head(6).tolist(),
    )


def what_if(session: Session) -> str:
    """The baseline beside the changed policy, each run to the end on the same draws."""
    if session.case is session.baseline:
        return _render("what_if", keys=[])
    cases = {"baseline": session.baseline, "changed": session.case}
    results = {name: case.final for name, case in cases.items()}
    funded = session.self_funded()
    answers = results if funded is None else results | {"self-funded": funded}
    titled, before = what_ifs.titled(answers), one_run.largest_defaults(results["baseline"])["id"]
    setups = [case.setup for case in cases.values()] + [session.setup]
    notes, height = what_ifs.notes(session, answers), 0.9 + 0.14 * len(answers) * len(session.result.by_type)
    return _render(
        "what_if",
        keys=settings(session.choices.policy_steps(session.given)),
        changes=changes_in_words(session),
        warnings=[without_folders(said) for said in warnings_in(notes)],
        findings=what_ifs.findings(answers),
        names=session.setup.once(names),
        last=session.setup.calendar.last_day,
        figures=what_ifs.side_by_side(answers),
        chart=picture("By type", lambda: charts.types_chart(titled, size=(_MAIN, height))),
        networks=[
            clickable_network(name.capitalize(), run, setup)
            for (name, run), setup in zip(titled.items(), setups, strict=False)
        ],
        fates={name: _fates(before, run) for name, run in list(titled.items())[1:]},
        notes=flagged(tuple(without_folders(note) for note in without_warnings(notes))),
    )


def assumptions(session: Session) -> str:
    """What the answer rests on, what was generated or estimated, and the scenario as set."""
    result = session.result
    story = story_of(result)
    return _render(
        "assumptions",
        story=story,
        drawn=lambda chart: picture(chart.title, chart.draw, chart.caption),
        assumed=result.run["assumptions"],
        notes=flagged(tuple(story.notes)),
        command=session.command,
        scenario=result.scenario,
    )


def largest(setup: Setup, most: int) -> list[str]:
    """The ids with the largest gross exposure."""
    return setup.system.ids[np.argsort(-setup.once(gross_exposure), kind="stable")[:most]].tolist()


def names(setup: Setup) -> dict[str, str]:
    """What each institution is called, by id."""
    return {str(id): name for id, name in names_of(setup.system.institutions).items()}


def _fates(before: pd.Series, run: Result) -> dict[str, list[str]]:
    """Who no longer fails in a run, and who newly does, the largest first."""
    after = one_run.largest_defaults(run)["id"]
    return {
        "saved": before[~before.isin(after)].tolist(),
        "newly in default": after[~after.isin(before)].tolist(),
    }


def _called(file: Path) -> str:
    return file.resolve().parent.name if file.stem == "scenario" else file.stem


def _hardest_hit(result: Result, setup: Setup) -> str:
    everyone = result.institutions
    return (
        str(everyone["id"].iloc[everyone["loss"].argmax()])
        if everyone["loss"].max() > 0
        else largest(setup, 1)[0]
    )


def _render(view: str, **parts: Any) -> str:
    return TEMPLATES.get_template(f"{view}.html").render(parts, rests_on=RESTS_ON)


def _network_title(result: Result) -> str:
    if len(result.defaults):
        return "Who failed, and through whom"
    return "The network" if result.run["days"] else "Who is exposed to whom"


def _outcome(result: Result, last_day: int) -> Picture:
    # While nothing much has changed since the first day, every day's bar would be the same.
    so_far = result.timeline.groupby("day")[["defaults", "shortfall", "equity_lost"]].sum()
    so_far = so_far.drop(columns="equity_lost") if so_far["defaults"].any() else so_far
    if not np.allclose(so_far, so_far.iloc[-1], rtol=0.01, atol=0):
        return picture(
            "Day by day", lambda: charts.timeline_chart(result, last_day=last_day, size=(_SIDE, 2.1))
        )
    height = 0.9 + 0.24 * result.institutions["type"].nunique()
    return picture("By type", lambda: charts.types_chart(result, size=(_SIDE, height)))


def _how_it_was_met(result: Result, setup: Setup) -> Iterator[_Undrawn]:
    if len(calls.strained_calls(result)):
        draw = partial(charts.calls_chart, result, last_day=setup.calendar.last_day, size=(_HALF, 2.3))
        yield "How calls were met", draw, calls.CAPTION
    if "waterfall" in result.tables and result.waterfall["amount"].any():
        ccp, several = most_strained(result), setup.is_type("ccp").sum() > 1
        title = f"The waterfall of {ccp}, the most strained CCP" if several else "The CCP's waterfall"
        yield _waterfall(title, result, ccp)
    elif len(result.channels):
        yield "Equity lost, by channel", lambda: charts.channels_chart(result, size=(_HALF, 2.3)), ""


def _waterfall(title: str, result: Result, ccp: str | None) -> _Undrawn:
    caption = "" if result.waterfall["final"].all() else "Run more days to see the close-out itself."
    return title, lambda: charts.waterfall_chart(result, ccp=ccp, size=(_HALF, 2.5)), caption


def _balance_sheet(result: Result, id: str) -> Table:
    ends = result.balance_sheets[result.balance_sheets["id"] == id].iloc[[0, -1]]
    amounts = ends[[item.value for item in Item]].to_numpy().T
    # What rounding leaves of an item that has been paid off is not worth a line.
    sheet = dict(zip(Item, amounts * (np.abs(amounts) > 1e-12 * np.abs(amounts).max()), strict=True))
    rows = []
    for side, items in (("Total assets", ASSETS), ("Total liabilities", LIABILITIES)):
        rows += [
            (f"\N{EM SPACE}{item.replace('_', ' ')}", *sheet[item]) for item in items if sheet[item].any()
        ]
        rows.append((side, *np.sum([sheet[item] for item in items], axis=0)))
    rows.append(("Equity", *sheet[Item.EQUITY]))
    frame = pd.DataFrame(rows, columns=["", "start", f"day {ends['day'].iloc[-1]}"])
    caption = result.money.caption
    if result.margin_due:
        caption += " Margined trades carry no value, since margin settles them."
    return table("Balance sheet", frame, caption=caption)


def _counterparties(result: Result, setup: Setup, id: str, state: pd.Series) -> Table:
    pairs, ids = setup.once(exposures), setup.system.ids
    row = int(np.argmax(ids == id))
    own = pairs[(pairs["first"] == row) | (pairs["second"] == row)]
    others = ids[(own["first"] + own["second"] - row).to_numpy()]
    frame = pd.DataFrame(
        {"state": state[others].map(STATE_WORDS), "exposure": pd.Series(own["exposure"].array, others)}
    )
    for heading, side, other in (
        ("unpaid to it", "payee", "payer"),
        ("unpaid by it", "payer", "payee"),
    ):
        missed = result.payments[result.payments[side] == id].groupby(other)["shortfall"].sum()
        frame[heading] = missed.reindex(others, fill_value=0.0)
    unpaid = frame["unpaid to it"] + frame["unpaid by it"]
    frame = frame.sort_values("exposure", ascending=False, kind="stable")
    shown = unpaid[unpaid > 0].nlargest(_LISTED // 2).index.append(frame.index).unique()[:_LISTED]
    idle = [name for name in frame.columns[2:] if not frame[name].any()]
    net = " Unpaid amounts are net of margin." * bool(unpaid.any() and result.payments["margin_used"].any())
    some = f"The {len(shown)} of {len(own):,} with most exposure or most unpaid. " * (len(shown) < len(own))
    caption = f"{some}Exposure is gross, at the start.{net} {result.money.caption}"
    listed = frame[frame.index.isin(shown)].drop(columns=idle).reset_index(names="institution")
    return table("Largest counterparties", listed, words=2, caption=caption)
