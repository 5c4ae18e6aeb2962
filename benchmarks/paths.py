"""Many paths of the daily model: beside the first release, and as the days and the netting sets grow.

They run the ``eba-market`` case in ``../shared``, and there are no rows without it.
"""

import shutil
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.harness import Row
from benchmarks.release import TODAY, beside_release, seconds

_CASE = TODAY.parent / "shared/cases/eba-market"
_PATHS = 100
_PARTIES = {"institutions": ["id"], "cds": ["buyer", "seller"], "swaps": ["payer", "receiver"]}


def _study(paths: int, keys: dict[str, int], case: Path = _CASE) -> str:
    overrides = {"days": 10, "market.moves": "simulated", **keys}
    return f"experiments.simulate({str(case / 'scenario.toml')!r}, paths={paths}, overrides={overrides!r})"


def _copied(folder: Path, copies: int) -> Path:
    """The case with so many copies of each institution but the CCP, and of each trade."""
    (folder / "system").mkdir()
    shutil.copyfile(_CASE / "scenario.toml", folder / "scenario.toml")
    for file in (_CASE / "system").glob("*.csv"):
        if file.stem not in _PARTIES:
            shutil.copyfile(file, folder / "system" / file.name)
            continue
        table = pd.read_csv(file, dtype=str)
        own = table[table[_PARTIES[file.stem][0]] != "CCP"]
        more = [
            own.assign(**{party: own[party] + f"-{copy}" for party in _PARTIES[file.stem]})
            for copy in range(1, copies)
        ]
        pd.concat([table, *more]).to_csv(folder / "system" / file.name, index=False)
    return folder


def growth(paths: int = 30) -> list[Row]:
    base, longer = seconds(_study(paths, {})), seconds(_study(paths, {"days": 100}))
    with tempfile.TemporaryDirectory() as scratch:
        larger = seconds(_study(paths, {}, _copied(Path(scratch), 10)))
    return [
        Row(
            f"{paths} paths of `eba-market`, ten times the {what}",
            "as it is",
            time / base,
            12,
            at_most=True,
            detail=f"{time:.1f} s",
        )
        for what, time in (("netting sets", larger), ("days", longer))
    ]


def measure() -> list[Row]:
    if not _CASE.exists():
        return []
    return [
        beside_release(f"{_PATHS} ten-day paths of `eba-market`", _study(_PATHS, {}), 6, rounds=2),
        beside_release(
            "The same, with margin recalculated daily", _study(_PATHS, {"margin.recalculate_days": 1}), 10
        ),
        *growth(),
    ]
