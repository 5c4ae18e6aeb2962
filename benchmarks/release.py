"""Run the same program on today's code and on the first release, each in a process of its own."""

import atexit
import compileall
import io
import os
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import cache
from pathlib import Path

from benchmarks.harness import Row

RELEASE = "21b33b2"
TODAY = Path(__file__).parents[1]
_PACKAGES = ("abm", "agents", "experiments", "markets")


@cache
def released() -> Path:
    """A folder with the release's packages, taken from git's history."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    archive = subprocess.run(
        ["git", "archive", RELEASE, *_PACKAGES], cwd=TODAY, capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def seconds(script: str, folder: Path = TODAY) -> float:
    """The processor time of a script that uses the packages in ``folder``, without that of importing them."""
    program = (
        "import time, abm, experiments; abm.Model, experiments.simulate, experiments.compare\n"
        f"_began = time.process_time()\n{script}\nprint(time.process_time() - _began)"
    )
    return float(_output(["-c", program], folder).split()[-1])


def beside_release(work: str, script: str, target: float, rounds: int = 1) -> Row:
    """Today's code runs before and after each run of the release, so that a drift in speed tells on both."""
    turns = [(seconds(script), seconds(script, released())) for _ in range(rounds)]
    now = statistics.mean([*(own for own, _ in turns), seconds(script)])
    before = statistics.mean(own for _, own in turns)
    return Row(work, "the release", before / now, target, detail=f"{now:.1f} s against {before:.1f} s")


def by_the_clock(arguments: list[str], folder: Path = TODAY) -> tuple[float, str]:
    """How long a user waits for Python with those arguments, from start to end, and what it prints."""
    _compile(folder)
    began = time.perf_counter()
    printed = _output(arguments, folder)
    return time.perf_counter() - began, printed


def _output(arguments: list[str], folder: Path) -> str:
    _compile(folder)
    environment = os.environ | {"PYTHONPATH": str(folder)}
    command = [sys.executable, "-P", *arguments]
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout


@cache
def _compile(folder: Path) -> None:
    """An installed package is compiled, and a checkout may not be."""
    for package in _PACKAGES:
        compileall.compile_dir(folder / package, quiet=1)
