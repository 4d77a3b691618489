"""The spaces of an env, or of a batch of envs that may differ in size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from rmfs_gym.env.config import Config
from rmfs_gym.env.observation import flat
from rmfs_gym.env.observation.entities import Entities
from rmfs_gym.env.observation.features import (
    ContextDay,
    ContextExtra,
    ContextFeature,
    RobotExtra,
    RobotFeature,
    TaskDay,
    TaskExtra,
    TaskFeature,
)
from rmfs_gym.errors import InputError
from rmfs_gym.sim.sizes import table_size

EXTRAS = ("task_extras", "robot_extras", "context_extras")
DAY = ("task_day", "context_day")


class Spaces:
    """`configs` are those that were given, each with the rows of the largest table."""

    def __init__(self, configs: Sequence[Config]) -> None:
        kinds = set(configs)
        _check_alike(kinds)
        self.rows = rows = max(table_size(*config) for config in kinds)
        padded = {config: config.with_rows(rows) for config in kinds}
        self.configs, rules = [padded[config] for config in configs], configs[0].rules
        self.has_extras = any(config.has_extras for config in kinds)
        self.has_day = any(config.has_day for config in kinds)
        self.is_flat = rules.is_flat
        self.tables = self._table_spaces(max(config.scenario.robots for config in kinds))
        self.entities: Entities | None = None
        self.observation: Any = self.tables
        if any(config.rules.observation == "entities" for config in kinds):
            self.entities = Entities(self.configs)
            self.observation = self.entities.added_to(self.tables)
        elif self.is_flat:
            length = rows * flat.ROW_LENGTH + flat.CONTEXT_LENGTH
            self.observation = spaces.Box(-flat.BOUND, flat.BOUND, (length,), np.float32)
        self.actions = rows if self.is_flat and not rules.allow_wait else rows + 1

    def action_space(self) -> Any:
        """It carries the rules, since libraries save it with a model: those that all envs share."""
        space: Any = spaces.Discrete(self.actions)
        first, *others = (vars(config.rules) for config in dict.fromkeys(self.configs))
        space.rmfs_rules = {k: v for k, v in first.items() if all(o.get(k) == v for o in others)}
        return space

    def _table_spaces(self, robots: int) -> spaces.Dict:
        tables: dict[str, spaces.Space[Any]] = {
            "tasks": _box((self.rows, len(TaskFeature)), signed=TaskFeature.SAVING),
            "robots": _box((robots, len(RobotFeature))),
            "context": _box((len(ContextFeature),)),
            "action_mask": spaces.MultiBinary(self.rows + 1),
        }
        if self.has_extras:
            tables["task_extras"] = _box((self.rows, len(TaskExtra)), signed=TaskExtra.SLACK)
            tables["robot_extras"] = _box((robots, len(RobotExtra)))
            tables["context_extras"] = _box((len(ContextExtra),))
        if self.has_day:
            tables["task_day"] = _box((self.rows, len(TaskDay)))
            tables["context_day"] = _box((len(ContextDay),))
        return spaces.Dict(tables)


def _box(shape: tuple[int, ...], signed: int | None = None) -> spaces.Box:
    lowest = np.zeros(shape, np.float32)
    if signed is not None:
        lowest[:, signed] = -1
    return spaces.Box(lowest, 1, dtype=np.float32)


def _check_alike(configs: set[Config]) -> None:
    rules = [config.rules for config in configs]
    if len({each.candidate_rows for each in rules}) > 1:
        raise InputError("the variants differ in candidates, which must be the same for all")
    if len({(each.is_flat, each.is_flat and each.allow_wait) for each in rules}) > 1:
        raise InputError(
            'with observation="flat", all variants must have it, and the same allow_wait'
        )
