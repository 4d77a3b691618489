"""From keywords to a configuration, and from that to spaces."""

import difflib
import logging
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gymnasium import spaces

from rmfs_gym.env.observation.features import (
    ContextExtra,
    ContextFeature,
    RobotExtra,
    RobotFeature,
    TaskExtra,
    TaskFeature,
)
from rmfs_gym.errors import InputError, UnknownKeywordError, brief
from rmfs_gym.keywords.resolve import OPTION_GROUPS, make_scenario
from rmfs_gym.sim.instances.random import SEED_LIMIT, TRAINING_SEEDS
from rmfs_gym.warehouse.floors.floor import TWO_WAY
from rmfs_gym.warehouse.presets import defaults_of
from rmfs_gym.warehouse.recipe import Recipe
from rmfs_gym.warehouse.rules import Rules
from rmfs_gym.warehouse.scenario import Scenario
from rmfs_gym.warehouse.stock_plan import with_stock_plan

log = logging.getLogger(__name__)

Observation: TypeAlias = dict[str, np.ndarray]
# NumPy allocates sooner from a ready dtype, which a step notices.
FLOAT32, INT8, BOOL = np.dtype(np.float32), np.dtype(np.int8), np.dtype(bool)

KEYWORDS = ("instance", *(name for group in (*OPTION_GROUPS, Rules) for name in group.names()))


class Config(NamedTuple):
    scenario: Scenario
    rules: Rules

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "Config":
        """`None` stands for a keyword's default, and so switches off that of a preset."""
        for name in keywords:
            if name not in KEYWORDS:
                close = difflib.get_close_matches(name, KEYWORDS, 1)
                hint = f"did you mean {close[0]!r}?" if close else f"use {', '.join(KEYWORDS)}"
                raise UnknownKeywordError(
                    f"unknown keyword {name!r}: {hint} (unexpected keyword argument {name!r})"
                )
        given = {name: value for name, value in keywords.items() if value is not None}
        preset = Recipe(preset=given.get("preset")).preset
        soft = defaults_of(preset, keywords) if preset else {}
        rules = Rules().updated(soft | given)
        return cls(with_stock_plan(make_scenario(keywords, soft)), rules)

    @property
    def has_extras(self) -> bool:
        """Whether an option is in use that the observation's extras tell about."""
        scenario, constants = self.scenario, self.scenario.constants
        has_stock = (
            constants.bundle_size or constants.unit_time or self.rules.storage_rule != "fixed"
        )
        has_upkeep = constants.battery_time or constants.failure_interval
        return bool(scenario.has_due_times or has_stock or constants.has_physics or has_upkeep)

    def describe(self) -> str:
        scenario, rules = self
        lanes = "two-way" if rules.lanes == TWO_WAY else "one-way"
        return (
            f"{scenario.orders:,} orders, {scenario.stations} stations, {scenario.robots} robots, "
            f"{scenario.pods:,} pods, {lanes} lanes" + ", conflict-free" * rules.avoids_conflicts
        )


def make_spaces(rows: int, robots: int, extras: bool = False) -> tuple[Any, Any]:
    lowest = np.zeros((rows, len(TaskFeature)), np.float32)
    lowest[:, TaskFeature.SAVING] = -1
    observation: dict[str, spaces.Space[Any]] = {
        "tasks": spaces.Box(lowest, 1, dtype=np.float32),
        "robots": spaces.Box(0, 1, (robots, len(RobotFeature)), np.float32),
        "context": spaces.Box(0, 1, (len(ContextFeature),), np.float32),
        "action_mask": spaces.MultiBinary(rows + 1),
    }
    if extras:
        lowest = np.zeros((rows, len(TaskExtra)), np.float32)
        lowest[:, TaskExtra.SLACK] = -1
        observation |= {
            "task_extras": spaces.Box(lowest, 1, dtype=np.float32),
            "robot_extras": spaces.Box(0, 1, (robots, len(RobotExtra)), np.float32),
            "context_extras": spaces.Box(0, 1, (len(ContextExtra),), np.float32),
        }
    return spaces.Dict(observation), spaces.Discrete(rows + 1)


def checked_seed(seed: Any) -> int:
    if not isinstance(seed, numbers.Integral) or isinstance(seed, bool) or int(seed) < 0:
        raise InputError(f"a seed must be a whole number of at least 0, not {brief(seed)}")
    return int(seed) % SEED_LIMIT


def fresh_seed(generator: np.random.Generator) -> int:
    """For a first episode that was given no seed."""
    return int(generator.integers(TRAINING_SEEDS, SEED_LIMIT))


def warn_if_hidden(hidden_share: float, rows: int) -> bool:
    """Returns whether it has warned, so that an env need do so only once."""
    if hidden_share:
        log.warning(
            f"{hidden_share:.1%} of the decisions had more choices than the table's {rows:,} rows, "
            'which handicaps some policies more than others: raise max_tasks, or set it to "auto"'
        )
    return bool(hidden_share)
