"""Text that is measured before it is drawn, so that it keeps to the room that it is given."""

import unicodedata
from collections.abc import Callable
from functools import cache

from matplotlib.font_manager import FontProperties, findfont
from matplotlib.ft2font import FT2Font

from experiments.charts.style import one_line, plain

_EM = 100


def inches(text: str, size: float, *, bold: bool = False) -> float:
    """The width of one line at ``size`` points."""
    return size / 72 * sum(_ems(letter, bold) for letter in text)


def fitted(text: object, width: float, size: float, most_lines: int, *, bold: bool = False) -> list[str]:
    """``plain`` lines of at most ``width`` inches. What overflows the last is cut from that line's middle."""

    def fits(line: str) -> bool:
        return inches(line, size, bold=bold) <= width

    lines, rest = list[str](), one_line(text)
    while not fits(rest) and len(lines) < most_lines - 1:
        most = max(_longest(rest, fits), 1)
        end = max(rest.rfind(" ", 0, most + 1), rest.rfind("-", 1, most) + 1)
        end = end if end > 0 else most
        lines, rest = [*lines, rest[:end]], rest[end:].lstrip()
    if not fits(rest):
        # Names that begin alike differ at their ends.
        tail = rest[len(rest) - _longest(rest[::-1], lambda end: fits(2 * end + "…")) :].lstrip()
        rest = f"{rest[: _longest(rest, lambda head: fits(f'{head}…{tail}'))].rstrip()}…{tail}"
    return [plain(line) for line in (*lines, rest)]


def _longest(text: str, fits: Callable[[str], bool]) -> int:
    return next((length for length in range(len(text)) if not fits(text[: length + 1])), len(text))


@cache
def _ems(letter: str, bold: bool) -> float:
    font = _font(bold)
    if not font.get_char_index(ord(letter)):
        # The reader's own fonts will supply it, or else a box stands for it.
        return 0.0 if unicodedata.combining(letter) else 1.15
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / _EM


@cache
def _font(bold: bool) -> FT2Font:
    font = FT2Font(findfont(FontProperties(weight="bold" if bold else "normal")))
    font.set_size(_EM, 72)
    return font
