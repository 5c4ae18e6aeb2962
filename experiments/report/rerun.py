"""How to get a result again."""

import shlex
import tomllib
from collections.abc import Iterator

from abm.results.answer import Answer
from abm.setup.sources import GENERATORS


def command(answer: Answer) -> str:
    """The command that repeats a result from its ``scenario.toml``."""
    run, words = answer.run, ["knockon", "compare" if answer.kind == "comparison" else "run", "scenario.toml"]
    if answer.kind == "comparison":
        named, grid, _ = _policies(answer)
        words += [word for name in named for word in ("--policy", name)]
        words += [word for key, values in grid.items() for word in ("--grid", f"{key}={','.join(values)}")]
    if run.get("path"):
        words += ["--path", str(run["path"])]
    if run.get("paths", 1) > 1:
        words += ["--paths", str(run["paths"])]
        words += ["--sampling", run["sampling"]] if run["sampling"] != "plain" else []
        levels = answer.risk["level"].dropna().unique()
        words += [word for level in levels for word in ("--level", f"{level:.10g}")]
    return shlex.join(words)


def caveats(answer: Answer) -> Iterator[str]:
    """What was given in Python, so that the scenario file alone does not hold it."""
    if not tomllib.loads(answer.scenario).keys() & {"system", *GENERATORS}:
        yield 'The tables were passed in Python: write them out, and add system = "<folder>" at the top.'
    if answer.kind == "comparison" and (others := _policies(answer)[2]):
        yield f"These policies were passed in Python, so add them under [policies]: {', '.join(others)}."


def _policies(comparison: Answer) -> tuple[list[str], dict[str, list[str]], list[str]]:
    """The policies to name, the grid's values by key, and the named ones that the scenario lacks."""
    own = tomllib.loads(comparison.scenario).get("policies", {})
    definitions = dict(list(comparison.definitions.groupby("policy")))
    named, foreign, grid = [], [], dict[str, list[str]]()
    for name in comparison.policies["policy"].iloc[1:]:
        keys = definitions[name][["key", "value"]].to_numpy() if name in definitions else ()
        if name not in own and name == ", ".join(f"{key}={value}" for key, value in keys):
            for key, value in keys:
                grid[key] = list(dict.fromkeys([*grid.get(key, []), value]))
            continue
        named.append(name)
        if name not in own and not all(part.strip() in own for part in name.split("+")):
            foreign.append(name)
    # With no --policy every one of the scenario's runs.
    return [] if named == list(own) else named or ["baseline"], grid, foreign
