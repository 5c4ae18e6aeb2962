"""The app in a process of its own, and Chromium to drive it."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec

# Chromium would otherwise call home.
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE_MS = 120_000
"""Every wait is for something on the page. This only ends a test that would otherwise hang."""

# The server's own attempts to reach any other host are written to its standard error.
# In play it waits between steps for a line on its standard input, and not for the clock.
_WATCHED_SERVER = """
import sys
from experiments.app import tab
from experiments.cli import main

tab.linger = lambda began: sys.stdin.readline()

def watch(event, arguments):
    place = {"socket.connect": -1, "socket.getaddrinfo": 0}.get(event)
    if place is not None and "127.0.0.1" not in str(arguments[place]):
        print("Off loopback:", arguments, file=sys.stderr, flush=True)

sys.addaudithook(watch)
sys.exit(main())
"""


def chromium_path():
    """$KNOCKON_CHROMIUM, or else the one on the PATH."""
    return shutil.which(os.environ.get("KNOCKON_CHROMIUM", "chromium")) or shutil.which("chromium-browser")


def lacking():
    """Why the app cannot be driven here, or None."""
    if not (find_spec("solara") and find_spec("playwright")):
        return "the app extra or Playwright is not installed: uv sync --all-extras"
    return None if chromium_path() else "Chromium is not on the PATH: install it, or set KNOCKON_CHROMIUM"


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium_path(), args=_FLAGS)


@contextmanager
def serving(scenario, errors=None, beats=subprocess.DEVNULL):
    """The address of a running ``knockon app``. Each line read from ``beats`` lets play go on by a step."""
    command = [sys.executable, "-c", _WATCHED_SERVER, "app", str(scenario), "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdin=beats, stdout=subprocess.PIPE, stderr=errors, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())
            assert address, "the app did not start"
            yield address[0]
        finally:
            server.kill()


class Window:
    """One browser tab on the app. ``faults`` gathers console errors and requests to anywhere else."""

    def __init__(self, context, address):
        self.page, self.faults = context.new_page(), []
        page, host = self.page, address.removeprefix("http://")
        own = re.compile(rf"data:|(blob:)?(http|ws)://{re.escape(host)}/")
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda said: said.type == "error" and self.faults.append(said.text))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        for event in ("request", "websocket"):
            page.on(event, lambda asked: own.match(asked.url) or self.faults.append(asked.url))
        page.goto(address)
        page.wait_for_selector(".board .tiles")

    @contextmanager
    def redrawn(self):
        """Wait, after the block, until the server's answer is on the page."""
        turn = self.page.get_attribute(".board", "data-turn")
        yield self.page
        self.page.wait_for_function(
            "turn => document.querySelector('.board').dataset.turn != turn"
            " && document.querySelector('.controls').dataset.turn != turn"
            " && [...document.images].every(image => image.complete)",
            arg=turn,
        )

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def press(self, name):
        with self.redrawn():
            self.button(name).click()

    def view(self, name):
        with self.redrawn() as page:
            page.get_by_role("tab", name=name).click()

    def enter(self, label, value):
        box = self.page.locator(f'input[aria-label="{label}"]')
        with self.redrawn():
            box.fill(str(value))
            box.press("Enter")

    def choose(self, scenario):
        with self.redrawn() as page:
            page.select_option('select[aria-label="Scenario"]', scenario)

    def tile(self, label):
        return self.page.inner_text(f'[data-tile="{label}"] b')

    @property
    def day(self):
        return int(self.page.inner_text(".clock b").split()[1])
