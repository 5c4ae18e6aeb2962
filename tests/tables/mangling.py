"""Seeded damage to text, of the kinds that editing and exporting do."""

import re

JUNK = [
    *[
        "",
        " ",
        "0",
        "-1",
        "1e308",
        "1e-320",
        "nan",
        "inf",
        "9" * 30,
        "1,234",
        "50%",
        "5Y",
        "0M",
        "#N/A",
        "NA",
    ],
    *[
        "2019-12-04",
        "1900-01-01",
        "2199-12-31",
        "01/02/2024",
        "true",
        "Total",
        "A",
        "H",
        "ccp",
        "é",
        "²",
        "٣",
    ],
    *['"', '""', "'", ",", ";", "\t", "\n", "\r", "\x00", "=", "[", "]", "[]", "{}", "[1]", "#", ".", "\\"],
]


def mangled(text, rng):
    """The text, as bytes, after one or two random edits."""
    for _ in range(rng.choice([1, 1, 2])):
        lines, words = text.splitlines(keepends=True), list(re.finditer(r"[\w.-]+", text))
        if not words:
            break
        line, word, at = rng.randrange(len(lines)), rng.choice(words), rng.randrange(len(text))
        edits = [
            *[text[: word.start()] + rng.choice(JUNK) + text[word.end() :]] * 4,
            text[: word.start()] + rng.choice(words)[0] + text[word.end() :],
            text[:at] + rng.choice(JUNK) + text[at:],
            text[:at] + text[at + 1 :],
            text[:at],
            "".join(lines[:line]),
            "".join(lines[:line] + lines[line + 1 :]),
            "".join(lines[: line + 1] + lines[line:]),
            re.sub(r"(?m)^[^,\n]*,", "", text),
            re.sub(r"(?m),[^,\n]*$", "", text),
        ]
        text = rng.choice(edits)
    data = text.encode(rng.choice(["utf-8"] * 8 + ["utf-16"]))
    return data if rng.random() < 0.95 else data[: len(data) // 2] + rng.randbytes(3) + data[len(data) // 2 :]
