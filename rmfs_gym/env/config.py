"""From keywords to a configuration, and from that to spaces."""

import difflib
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gymnasium import spaces

from rmfs_gym.env.observation.features import ContextFeature, RobotFeature, TaskFeature
from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.keywords import OPTION_GROUPS, make_scenario
from rmfs_gym.sim.instances.random import SEED_LIMIT, TRAINING_SEEDS
from rmfs_gym.warehouse.floors.floor import TWO_WAY
from rmfs_gym.warehouse.rules import Rules
from rmfs_gym.warehouse.scenario import Scenario

Observation: TypeAlias = dict[str, np.ndarray]
# NumPy allocates sooner from a ready dtype, which a step notices.
FLOAT32, INT8, BOOL = np.dtype(np.float32), np.dtype(np.int8), np.dtype(bool)

KEYWORDS = ("instance", *(name for group in (*OPTION_GROUPS, Rules) for name in group.names()))


class Config(NamedTuple):
    scenario: Scenario
    rules: Rules

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "Config":
        for name in keywords:
            if name not in KEYWORDS:
                close = difflib.get_close_matches(name, KEYWORDS, 1)
                hint = f"did you mean {close[0]!r}?" if close else f"use {', '.join(KEYWORDS)}"
                raise InputError(f"unknown keyword {name!r}: {hint}")
        given = {name: value for name, value in keywords.items() if value is not None}
        rules = Rules().updated(given)
        return cls(make_scenario(given), rules)

    def describe(self) -> str:
        scenario, rules = self
        lanes = "two-way" if rules.lanes == TWO_WAY else "one-way"
        return (
            f"{scenario.orders:,} orders, {scenario.stations} stations, {scenario.robots} robots, "
            f"{scenario.pods:,} pods, {lanes} lanes" + ", conflict-free" * rules.avoids_conflicts
        )


def make_spaces(rows: int, robots: int) -> tuple[Any, Any]:
    lowest = np.zeros((rows, len(TaskFeature)), np.float32)
    lowest[:, TaskFeature.SAVING] = -1
    observation: dict[str, spaces.Space[Any]] = {
        "tasks": spaces.Box(lowest, 1, dtype=np.float32),
        "robots": spaces.Box(0, 1, (robots, len(RobotFeature)), np.float32),
        "context": spaces.Box(0, 1, (len(ContextFeature),), np.float32),
        "action_mask": spaces.MultiBinary(rows + 1),
    }
    return spaces.Dict(observation), spaces.Discrete(rows + 1)


def checked_seed(seed: Any) -> int:
    if not isinstance(seed, numbers.Integral) or isinstance(seed, bool) or int(seed) < 0:
        raise InputError(f"a seed must be a whole number of at least 0, not {brief(seed)}")
    return int(seed) % SEED_LIMIT


def fresh_seed(generator: np.random.Generator) -> int:
    """For a first episode that was given no seed."""
    return int(generator.integers(TRAINING_SEEDS, SEED_LIMIT))
