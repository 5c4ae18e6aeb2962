import io

import pandas as pd

from experiments.charts.contributions import contributions_chart


def test_the_largest_contributors_come_first_and_names_stay_text():
    shares = pd.DataFrame({"soft": [0.1, 0.6, 0, 0.05], "hard": [0.7, 0.3, 0, 0]}, index=[r"$\x$", *"BCD"])
    figure = contributions_chart(shares, most=2)
    figure.savefig(io.BytesIO())
    (axes,) = figure.axes
    assert [label.get_text() for label in axes.get_yticklabels()] == [r"\$\x\$", "B"]
    assert [[round(bar.get_width(), 9) for bar in bars] for bars in axes.containers] == [
        [0.1, 0.6],
        [0.7, 0.3],
    ]


def test_no_shortfall_is_said_in_words():
    (axes,) = contributions_chart(pd.Series([0.0], index=["A"])).axes
    assert [text.get_text() for text in axes.texts] == ["There is no shortfall."]
