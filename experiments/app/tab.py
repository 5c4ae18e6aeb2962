"""What a browser tab shows, and what it does with each of the user's actions."""

import base64
import io
import logging
import tempfile
import threading
import time
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from abm import ConvergenceError, InputError
from abm.results.answer import write_answer
from abm.setup.selection import no_institution
from experiments.app import controls, views
from experiments.app.choices import Choices
from experiments.app.session import Session
from experiments.examples import examples
from experiments.report.blocks import flagged
from experiments.report.writing import report_html
from markets.remarks import without_warnings

_VIEWS: dict[str, Callable[..., str]] = {
    view.__name__: view
    for view in (views.overview, views.rounds, views.institution, views.what_if, views.assumptions)
}
_IDS_OFFERED = 2000
_SECONDS_A_STEP = 0.7
_log = logging.getLogger(__name__)


class Tab:
    """Turns actions into the plain data that the page draws. A failure becomes a message."""

    def __init__(self, scenario: str, overrides: Sequence[str] = ()) -> None:
        self._start = scenario, overrides
        self.session = Session(scenario, overrides)
        self._scenarios = {scenario: self.session.description} | examples()
        self.view, self.picked = "overview", ""
        self._turn = self._refusals = 0
        self._html, self._scrolled = "", False
        self._subject: tuple[object, ...] = ()
        """What that shows, so that it is drawn again only if it would differ."""
        # Mesa plays in a thread of its own, while clicks arrive in another.
        self._lock = threading.Lock()
        self.screen = self._drawn("", None)

    def act(self, action: str, *arguments: Any) -> None:
        """Do what the user asked, and make a new ``screen``."""
        with self._lock:
            if action == "scrolled":
                # The page says this of its own accord, so it takes no turn and clears no message.
                self._scrolled, board = bool(*arguments), self.screen["board"]
                if self._scrolled:
                    self.screen = self._drawn(board["message"], None)
                return
            self._turn += 1
            message, file = "", None
            try:
                file = self._do(action, *arguments)
            except Exception as error:
                message = _message(error)
                self._refusals += 1
            self.screen = self._drawn(message, file)

    def _do(self, action: str, *arguments: Any) -> dict[str, str] | None:
        session, choices = self.session, self.session.choices
        match action, *arguments:
            case ("step" | "next_default" | "finish" | "rewind" | "previous_round" | "next_round",):
                getattr(session, action)()
            case "open", name if name in self._scenarios:
                first, overrides = self._start
                self.session, self.picked = Session(name, overrides if name == first else ()), ""
            case "set", key, value:
                session.choose(controls.chosen(session, key, value))
            case "assign", text:
                session.choose(choices.with_assignment(text))
            case "unset", key:
                session.choose(choices.with_key(key, None))
            case "restore", group:
                stress = replace(choices, stress={}, multiple=1.0)
                session.choose(stress if group == "Stress" else Choices(choices.stress, choices.multiple))
            case "view", view if view in _VIEWS:
                self.view = view
            case "pick", id:
                if id not in (ids := session.setup.system.ids):
                    raise InputError(no_institution(ids, id))
                self.view, self.picked = "institution", id
            case "download", name:
                return {"name": name, "data": base64.b64encode(download(session, name)).decode()}
            case _:
                raise InputError("The page asked for something that the app does not have. Reload it.")
        return None

    def _ids(self) -> list[tuple[str, str | None]]:
        setup = self.session.setup
        return [(id, setup.once(views.names).get(id)) for id in views.largest(setup, _IDS_OFFERED)]

    def _drawn(self, message: str, file: dict[str, str] | None) -> dict[str, Any]:
        session, calendar = self.session, self.session.setup.calendar
        shown = None if self.view == "what_if" else session.result
        arguments: dict[str, list[object]] = {"overview": [self._scrolled], "institution": [self.picked]}
        more = arguments.get(self.view, [])
        subject = (self.view, *more, session.case, shown, self.view == "rounds" and session.round)
        try:
            if subject != self._subject:
                self._html, self._subject = _VIEWS[self.view](session, *more), subject
        except Exception as error:
            self._html, self._subject, message = "", (), message or _message(error)
        flags = dict.fromkeys(
            flag for flag, _ in flagged(without_warnings(session.result.notes)) if flag != "note"
        )
        return {
            "sidebar": {
                "turn": self._turn,
                "refusals": self._refusals,
                "scenario": session.name,
                "scenarios": self._scenarios,
                "groups": controls.groups(session),
                "keys": controls.other_keys(session),
                "running": session.running,
            },
            "board": {
                "turn": self._turn,
                "view": self.view,
                "html": self._html,
                "message": message,
                "file": file,
                "clock": f"Day {session.day:,} of {calendar.last_day:,}",
                "date": str(calendar.dates[session.day]),
                "flags": " and ".join(flags),
                "ids": self._ids() if self.view == "institution" else [],
            },
        }


def linger(began: float) -> None:
    """In play, leave the step that ``began`` at that time on show for long enough to be seen."""
    time.sleep(max(0.1, began + _SECONDS_A_STEP - time.monotonic()))


def download(session: Session, name: str) -> bytes:
    """``scenario.toml``, ``report.html`` or ``results.zip``, for the scenario as set, run to its end."""
    if name == "scenario.toml":
        return session.result.scenario.encode()
    report = report_html(session.case.final, setup=session.setup).encode()
    if name == "report.html":
        return report
    packed = io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        write_answer(Path(folder), session.case.final)
        for file in sorted(Path(folder).rglob("*.*")):
            archive.write(file, file.relative_to(folder))
        archive.writestr("report.html", report)
    return packed.getvalue()


def _message(error: Exception) -> str:
    if isinstance(error, InputError):
        # The scenario's file is not at fault when a control is.
        problems = (replace(p, file=None) if (p.file or "").endswith(".toml") else p for p in error.problems)
        return "\n".join(map(str, problems))
    if isinstance(error, ConvergenceError):
        return str(error)
    _log.error("The app could not do what was asked.", exc_info=error)
    return f"That failed with {type(error).__name__}: {error}. The terminal has the details."
