"""The page that Solara serves: Mesa's SolaraViz, with Knockon's controls and views around it."""

# Solara's decorators have no types.
# mypy: disallow-untyped-decorators=False

import json
import os
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import force_update, update_counter

from abm import InputError
from experiments.app.server import START
from experiments.app.tab import Tab, linger
from experiments.app.views import TEMPLATES


class Player:
    """What SolaraViz takes for its model. It resets by making another, from the same ``tab``.

    Mesa disables its buttons for good once a model stops running. So this one runs for as long as its
    buttons are on the page, and they serve whichever scenario the tab has open when they are pressed.
    """

    def __init__(self, tab: Tab, stop_playing: Callable[[], None], rewind: bool = True) -> None:
        self._tab, self._stop_playing, self._clicks = tab, stop_playing, threading.current_thread()
        self.running = True
        if rewind:
            tab.act("rewind")
            force_update()

    @property
    def time(self) -> int:
        return self._tab.session.day

    def step(self) -> None:
        began = time.monotonic()
        self._tab.act("step")
        if threading.current_thread() is self._clicks:
            return
        if not self._tab.session.running or self._tab.screen["board"]["message"]:
            self.running = False
            self._stop_playing()
            return
        # Mesa waits before a step, and so takes one more after Pause. Waiting here instead avoids that.
        force_update()
        linger(began)


@solara.component_vue("templates/sidebar.vue")
def Sidebar(screen: dict[str, Any], event_act: Callable[[list[Any]], None]) -> None:
    """The scenario and its controls."""


@solara.component_vue("templates/board.vue")
def Board(screen: dict[str, Any], event_act: Callable[[list[Any]], None]) -> None:
    """The views."""


@solara.component
def Controller(tab: Tab, stop_playing: Callable[[], None]) -> None:
    """Mesa's play, pause, step and reset."""
    player = solara.use_reactive(solara.use_memo(lambda: Player(tab, stop_playing, rewind=False), []))

    def detach() -> None:
        player.value.running = False

    solara.use_effect(lambda: detach, [])
    arguments = {"tab": tab, "stop_playing": stop_playing}
    SolaraViz(player, components=[], model_params=arguments, name="Knockon", play_interval=1)


@solara.component
def Page() -> None:
    """One browser tab, with a model of its own."""
    tab = solara.use_memo(_opened, [])
    # Only new buttons turn Pause back into Play, so at the end of a run they are taken away and back.
    mounted, set_mounted = solara.use_state(True)
    solara.use_effect(lambda: set_mounted(True), [mounted])
    stop_playing = solara.use_memo(lambda: partial(set_mounted, False), [])
    update_counter.get()
    solara.Title("Knockon")
    solara.Style(TEMPLATES.get_template("app.css").render())
    if isinstance(tab, InputError):
        solara.Error(f"{tab}\nMend it and reload this page.")
        return

    def act(action: list[Any]) -> None:
        tab.act(*action)
        force_update()

    if mounted:
        Controller(tab, stop_playing).key("controller")
    with solara.Sidebar():
        Sidebar(screen=tab.screen["sidebar"], event_act=act).key("controls")
    Board(screen=tab.screen["board"], event_act=act).key("board")


def _opened() -> Tab | InputError:
    """The files may have been edited since the server checked them."""
    try:
        return Tab(*json.loads(os.environ[START]))
    except InputError as error:
        return error
