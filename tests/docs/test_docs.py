"""The manual's commands and snippets run, its links lead somewhere, and it lists the public names."""

import importlib
import re
import shlex
from pathlib import Path

import pytest

from tests.docs import keys

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=name)
def test_commands_and_snippets_run(page, knockon, tmp_path, monkeypatch):
    """In order, in an empty folder. A block marked ``file=PATH`` is written there for the later ones."""
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "snippet"}
    for language, file, text in BLOCK.findall(page.read_text()):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(text)
        elif language == "python":
            exec(compile(text, name(page), "exec"), names)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if words := shlex.split(line, comments=True):
                    assert words[0] == "knockon", f"fence `{line}` as console if it must not run"
                    outcome = knockon(*words[1:])
                    assert outcome.code == 0, f"{line}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", BLOCK.sub("", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []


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
    for name in imported.__all__:
        assert hasattr(imported, name)
        assert re.search(rf"`{name}\b", listed), name
