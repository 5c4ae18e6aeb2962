"""Progress on standard error: one line that is redrawn in a terminal, and occasional lines in a log."""

import sys
import time

_SECONDS_BETWEEN = {"terminal": 0.1, "log": 5.0}


class Progress:
    """Counts from ``done`` up to ``total`` of something. Unless ``shown``, it prints nothing."""

    def __init__(self, total: int, noun: str, shown: bool, done: int = 0) -> None:
        self._total, self._noun, self._shown = total, noun, shown
        self._place = "terminal" if shown and sys.stderr.isatty() else "log"
        self._done, self._width = done, 0
        self._first: tuple[float, int] | None = None
        self._started = self._printed = time.monotonic()

    def say(self, message: str) -> None:
        """Print a line that stays."""
        if self._shown:
            self.clear()
            print(message, file=sys.stderr, flush=True)

    def advance(self, number: int) -> None:
        """Count work that has just been done."""
        self._done += number
        now, left = time.monotonic(), self._total - self._done
        # The pace is taken from the first piece of work on, since that one waits for workers to start.
        self._first = self._first or (now, self._done)
        since, done_then = self._first
        if not self._shown or (left and now - self._printed < _SECONDS_BETWEEN[self._place]):
            return
        self._printed = now
        pace = "" if left else f" in {_duration(now - self._started)}"
        if left and self._done > done_then:
            pace = f", about {_duration(left * (now - since) / (self._done - done_then))} left"
        line = f"{self._done:,} of {self._total:,} {self._noun}{pace}"
        if self._place == "log":
            self.say(line)
        else:
            print(f"\r{line:<{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(line)

    def clear(self) -> None:
        """Wipe the redrawn line, to make way for other output."""
        if self._width:
            print(f"\r{'':<{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"
