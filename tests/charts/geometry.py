"""What a reader would see of a chart: its words, and any that are covered or cut."""

import base64
from itertools import combinations
from xml.etree import ElementTree

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.text import Text

from experiments.report.blocks import picture


def written(figure):
    """What a reader sees in a chart, line by line, once it is saved for a page."""
    svg = base64.b64decode(picture("", lambda: figure).source.partition(",")[2])
    drawing = ElementTree.fromstring(svg)
    assert not drawing.findall(".//{*}script") and not drawing.findall(".//{*}img")
    return ["".join(text.itertext()) for text in drawing.findall(".//{*}text")]


def labels(figure):
    """Each text that is drawn, with its box in pixels."""
    drawn, renderer = {}, FigureCanvasAgg(figure).get_renderer()
    for text in figure.findobj(Text):
        text.draw = lambda _, text=text: drawn.update({text: None})
    figure.draw(renderer)
    for text in figure.findobj(Text):
        vars(text).pop("draw", None)
    shown = [text for text in drawn if text.get_visible() and text.get_text().strip()]
    return [(text, text.get_window_extent(renderer).padded(-0.5)) for text in shown]


def clashes(figure, *, with_marks=False):
    """The texts that leave the figure or overlap another, and ``with_marks`` any on a shape or a line.

    A boxed amount may lie on one arrow, which is its own.
    """
    boxes = labels(figure)
    found = [
        f"{text.get_text()!r} is cut"
        for text, box in boxes
        if not (figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max))
    ]
    found += [
        f"{one.get_text()!r} is over {other.get_text()!r}"
        for (one, box), (other, beside) in combinations(boxes, 2)
        if box.overlaps(beside)
    ]
    marks = [
        (collection, collection.get_transform().transform_path(path))
        for collection in figure.axes[0].collections
        if with_marks
        for path in collection.get_paths()
    ]
    for text, box in boxes:
        under = [
            collection.get_gid()
            for collection, path in marks
            if path.get_extents().overlaps(box)
            and path.intersects_bbox(box, isinstance(collection, PolyCollection))
        ]
        if under != (["arrows"] if with_marks and text.get_bbox_patch() else []):
            found.append(f"{text.get_text()!r} is on {under}")
    return found
