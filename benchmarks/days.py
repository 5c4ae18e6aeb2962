"""Many days of the daily model, as whole public calls, and how they grow with paths and days."""

from benchmarks.harness import Row
from benchmarks.release import TODAY, beside_release, by_the_clock, released

_ROUNDS = 3
_MARKET = {
    "start": "2014-10-06",
    "seed": 1,
    "cds_market": {"names": 40},
    "market": {"moves": "simulated"},
    "shocks": [{"kind": "ccar-2015"}],
}


def _example(name: str) -> str:
    return str(released() / "experiments" / "examples" / f"{name}.toml")


def _market_study(paths: int, days: int) -> tuple[float, float]:
    """Processor seconds, and peak memory in megabytes."""
    program = (
        "import resource, time, abm, experiments; abm.Model, experiments.simulate\n"
        "began = time.process_time()\n"
        f"experiments.simulate({_MARKET | {'days': days}}, paths={paths})\n"
        "print(time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)"
    )
    taken, peak = by_the_clock(["-c", program], TODAY)[1].split()[-2:]
    return float(taken), float(peak)


def _growth() -> list[Row]:
    (few, small), (many, large) = _market_study(4, 10), _market_study(40, 10)
    long, _ = _market_study(4, 100)
    work, against = "A generated CDS market", "4 paths of 10 days"
    return [
        Row(f"{work}, 40 paths", against, many / few, 12, at_most=True, detail=f"{many:.1f} s"),
        Row(f"{work}, 100 days", against, long / few, 12, at_most=True, detail=f"{long:.1f} s"),
        Row(
            f"{work}, memory of 40 paths", against, large / small, 1.1, at_most=True, detail=f"{large:.0f} MB"
        ),
    ]


def measure() -> list[Row]:
    simulate = f"experiments.simulate({_example('economy')!r}, paths=20)"
    compare = f"experiments.compare({_example('policies')!r})"
    return [
        beside_release("20 paths of the release's `economy`", simulate, 4),
        beside_release("`compare` on the release's `policies`", compare, 1.5, _ROUNDS),
        *_growth(),
    ]
