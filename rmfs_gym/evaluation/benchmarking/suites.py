"""The benchmark's instances. A suite whose instances change gets a new version."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rmfs_gym.errors import InputError, brief
from rmfs_gym.evaluation import paper

SEEDS_PER_SETUP = 1000


class Setup(NamedTuple):
    """One scenario of a suite: `gym.make("RMFS-v0", **keywords)`, reset with each seed."""

    name: str
    keywords: Mapping[str, Any]
    seeds: range


class Suite(NamedTuple):
    name: str
    version: int
    about: str
    setups: tuple[Setup, ...]

    def __str__(self) -> str:
        return f"{self.name}-v{self.version}"

    def instances(self) -> list[tuple[Setup, int]]:
        """Each scenario with each of its seeds: the order of every list of costs."""
        return [(setup, seed) for setup in self.setups for seed in setup.seeds]

    def extended(self, episodes: int) -> "Suite":
        """The next version: the same scenarios, whose seeds go on to this many."""
        setups = (s._replace(seeds=range(s.seeds[0], s.seeds[0] + episodes)) for s in self.setups)
        return self._replace(version=self.version + 1, setups=tuple(setups))


def _suite(
    name: str, about: str, first_seed: int, episodes: int, setups: Mapping[str, Mapping[str, Any]]
) -> Suite:
    starts = (first_seed + SEEDS_PER_SETUP * place for place in range(len(setups)))
    made = (
        Setup(label, {**keywords, "max_tasks": "auto"}, range(start, start + episodes))
        for (label, keywords), start in zip(setups.items(), starts, strict=True)
    )
    return Suite(name, 0, about, tuple(made))


_RATES = {
    f"{rate}/h": {"orders": 120, "order_rate": rate, "hide_unreleased": True}
    for rate in (60, 150, 240, 400)
}
_DUE = {"due_in": 180, "rush_share": 0.2, "rush_due_in": 120, "cost_per_late_hour": 10}
_TWO_WAY = {"orders": 120, "lanes": "bidirectional"}
_OPERATIONS = {"preset": "operations", "orders": 1000}
_DAY = {"preset": "day"}
_EARLY_SHIFTS = [[(0, 4500), (5100, 7500)], [(0, 5100), (5700, 7500)], [(1800, 4200)]]
_TINY = {"aisles": 3, "cross_aisles": 1, "skus": 80, "skus_per_pod": 1, "order_capacity": 2}

_ALL = (
    _suite(
        "paper",
        "the paper's 24 sizes, named orders/stations/robots",
        first_seed=0,
        episodes=5,
        setups={str(size): size.keywords() for size in paper.sizes()},
    ),
    _suite(
        "arrivals",
        "orders that come in over time, from a trickle to overload",
        first_seed=100_000,
        episodes=5,
        setups=_RATES | {f"{name}, due": keywords | _DUE for name, keywords in _RATES.items()},
    ),
    _suite(
        "traffic",
        "robots that must avoid each other",
        first_seed=200_000,
        episodes=5,
        setups={
            "one-way": {"orders": 120, "conflict_free": True},
            "two-way": _TWO_WAY,
            "narrow": _TWO_WAY | {"aisles": 5, "cross_aisles": 29},
            "crowded": _TWO_WAY | {"aisles": 9, "cross_aisles": 2, "stations": 4, "robots": 30},
        },
    ),
    _suite(
        "noise",
        "pick times and failures that no plan can foresee",
        first_seed=300_000,
        episodes=5,
        setups={
            "mild": {"orders": 120, "pick_time_cv": 0.5},
            "wild": {"orders": 120, "pick_time_cv": 1.5},
            "slow picks": {"orders": 120, "pick_time_cv": 1, "pick_time": 30},
            "failures": {"orders": 120, "pick_time_cv": 0.5, "failure_interval": 1800},
        },
    ),
    _suite(
        "long-orders",
        "orders of many lines",
        first_seed=400_000,
        episodes=5,
        setups={
            "5 lines": {"orders": 60, "mean_lines": 5, "max_lines": 40},
            "12 lines": {"orders": 30, "mean_lines": 12, "max_lines": 100},
            "12 lines, skewed": {"orders": 30, "mean_lines": 12, "max_lines": 100, "sku_skew": 0.8},
        },
    ),
    _suite(
        "large",
        "more orders, stations and robots than the paper has",
        first_seed=500_000,
        episodes=3,
        setups={
            "3000/6/24": {"orders": 3000, "stations": 6, "robots": 24},
            "2000/24/96": {
                "orders": 2000,
                "stations": 24,
                "robots": 96,
                "aisles": 39,
                "cross_aisles": 11,
                "skus": 9600,
            },
        },
    ),
    _suite(
        "operations",
        "RMFS-Operations-v0, where all of the model is switched on",
        first_seed=600_000,
        episodes=5,
        setups={
            "standard": {"preset": "operations"},
            "few robots": _OPERATIONS | {"robots": 10},
            "arrivals": _OPERATIONS | {"order_rate": 400, "due_in": 600},
        },
    ),
    _suite(
        "day",
        "RMFS-Day-v0, with a peak that can be foreseen",
        first_seed=800_000,
        episodes=40,
        setups={
            "standard": _DAY,
            "early peak": _DAY
            | {"order_rate": [(2100, 120), (900, 750), (4500, 130)], "shifts": _EARLY_SHIFTS},
            "more robots": _DAY | {"robots": 15},
        },
    ),
    _suite(
        "tiny",
        "five lines each, so that exhaustive search finds the optimum",
        first_seed=700_000,
        episodes=10,
        setups={
            "3/1/2": _TINY | {"orders": 3, "lines": 5, "stations": 1, "robots": 2},
            "3/2/2": _TINY | {"orders": 3, "lines": 5, "stations": 2, "robots": 2},
        },
    ),
)
# A name without a version stays the first, so that a program's results do not change.
SUITES = {suite.name: suite for suite in _ALL}
# The seeds of each scenario that bring the interval of a paired gap to about half a percent.
_ENOUGH = {
    "arrivals": 20,
    "traffic": 50,
    "noise": 25,
    "long-orders": 20,
    "large": 8,
    "operations": 30,
}
VERSIONS = {
    str(suite): suite for suite in (*_ALL, *(SUITES[n].extended(e) for n, e in _ENOUGH.items()))
}
EVERY = "all"


def suite_named(name: str) -> Suite:
    """By its name, with or without the version."""
    if not isinstance(name, str) or name not in SUITES | VERSIONS:
        longer = [version for version, suite in VERSIONS.items() if suite.version]
        raise InputError(f"unknown suite {brief(name)}: use {', '.join([*SUITES, *longer])}")
    return (SUITES | VERSIONS)[name]


def suites_named(names: str | Sequence[str]) -> list[Suite]:
    """From a list, or from names between commas. `all` stands for every suite."""
    listed = [name.strip() for name in names.split(",")] if isinstance(names, str) else names
    if not isinstance(listed, Sequence) or not listed:
        raise InputError(f"suite must be a name or a list of names, not {brief(names)}")
    suites = (
        suite_named(each) for name in listed for each in (SUITES if name == EVERY else [name])
    )
    return list({str(suite): suite for suite in suites}.values())
