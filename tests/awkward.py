"""A small cleared market whose ids would mean something else to a browser, a spreadsheet or matplotlib."""

from itertools import pairwise

import tomli_w

from markets.tables import read_system, write_system
from tests.systems import table

SCRIPT, FORMULA, MATHS = "<script>window.ran=1</script>", "=1+1", "$x$"
OTHERS = ('"><img src=x onerror=window.ran=1>', "{{7*7}}", "$\\frac{$", "_日本[bold]")
IDS = (SCRIPT, FORMULA, MATHS, *OTHERS)


def scenario(folder):
    """Write it, and return the scenario file. Every id but the last two defaults, down a chain of debts."""
    chain = [(payer, payee, 100, 0) for payer, payee in pairwise(IDS[:-1])]
    system = {
        "institutions": table("id type cash equity", *((id, "dealer", 5, 500) for id in IDS)),
        "obligations": table("payer payee amount margin", *chain, (IDS[-1], MATHS, 1, 0)),
    }
    write_system(read_system(system), folder / "system")
    keys = {"system": "system", "days": 3, "unit": "$<b>$", "policies": {SCRIPT: {"buffers": {"scale": 2}}}}
    (folder / "awkward.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    return folder / "awkward.toml"
