"""From keywords to a configuration, and from that to spaces."""

import difflib
import logging
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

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

KEYWORDS = (
    "instance",
    "demand",
    *(name for group in (*OPTION_GROUPS, Rules) for name in group.names()),
)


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
        return cls.planned(make_scenario(keywords, soft), rules)

    @classmethod
    def planned(cls, scenario: Scenario, rules: Rules) -> "Config":
        """With what finite stock needs, and the routing that robots with a size need."""
        for name in ("robot_size", "planning_window"):
            if getattr(scenario.constants, name):
                if rules.conflict_free is False:
                    raise InputError(
                        f"robots with a {name} must avoid each other: leave out "
                        f"conflict_free=False, or set {name}=None"
                    )
                rules = replace(rules, conflict_free=True)
        return cls(with_stock_plan(scenario), rules)

    def with_rows(self, rows: int) -> "Config":
        """With the size of the table written out."""
        candidates = self.rules.candidate_rows or None
        return self._replace(rules=replace(self.rules, max_tasks=rows, candidates=candidates))

    @property
    def has_day(self) -> bool:
        """Whether the features of a working day are written."""
        scenario, rules = self
        is_asked = rules.idle_rule == "policy" or rules.is_flat
        return bool(is_asked or scenario.stretches or scenario.constants.has_day)

    @property
    def has_extras(self) -> bool:
        """Whether the extras are asked for, or an option is in use that they tell about."""
        if self.rules.extras or self.has_day:
            return True
        scenario, constants = self.scenario, self.scenario.constants
        has_stock = (
            constants.bundle_size or constants.unit_time or self.rules.storage_rule != "fixed"
        )
        has_upkeep = constants.battery_time or constants.failure_interval
        return bool(scenario.has_due_times or has_stock or constants.has_physics or has_upkeep)

    def describe(self) -> str:
        scenario, rules = self
        lanes = "two-way" if rules.lanes == TWO_WAY else "one-way"
        routing = ", conflict-free" if rules.avoids_conflicts else ""
        return (
            f"{scenario.orders:,} orders, {scenario.stations} stations, {scenario.robots} robots, "
            f"{scenario.pods:,} pods, {lanes} lanes{routing}"
        )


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
