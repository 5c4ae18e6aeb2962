"""The manual's commands and snippets run, and it lists the scenario keys and the public names."""

import importlib
import re
from pathlib import Path

import pytest

from tests.docs import keys
from tests.docs.pages import PAGES, ROOT, blocks, command_lines, name


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name)
def test_commands_and_snippets_run(page, knockon, tmp_path, monkeypatch):
    """In order, in an empty folder. A block marked ``file=PATH`` is written there for the later ones."""
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "snippet"}
    for language, file, text in blocks(page):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(text)
        elif language == "python":
            exec(compile(text, name(page), "exec"), names)
        elif language == "sh":
            for words in command_lines(text):
                assert words[0] == "knockon", f"fence {words} as console if it must not run"
                outcome = knockon(*words[1:])
                assert outcome.code == 0, f"{words}\n{outcome.err}"


def test_the_scenario_keys_are_the_codes():
    assert keys.PAGE.read_text() == keys.page(), "run: python -m tests.docs.keys"


def public_modules():
    for package in ("abm", "agents", "experiments", "markets"):
        for file in sorted((ROOT / package).rglob("*.py")):
            if re.search(r"^__all__", file.read_text(), re.MULTILINE):
                yield ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


@pytest.mark.parametrize("module", list(public_modules()))
def test_every_public_name_exists_and_is_listed(module):
    page, imported = (ROOT / "docs" / "python.md").read_text(), importlib.import_module(module)
    listed = next(part for part in re.split(r"\n#+ |\n(?=\| `\w+\.)", page) if f"`{module}`" in part[:40])
    for public in imported.__all__:
        assert hasattr(imported, public)
        assert re.search(rf"`{public}\b", listed), public
