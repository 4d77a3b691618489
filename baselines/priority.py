"""A hand rule for every kind of decision, which reads the observation alone.

Each row gets a weighted sum of its features as its score, and the highest wins. Two further sums
say when a task is left to a nearer robot, and when a robot charges. docs/baselines.md explains.
"""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from rmfs_gym.baselines.observed import COLUMNS, ENTRIES, EXTRA_COLUMNS, checked_arrays, features_of
from rmfs_gym.compiled.bundle import Array, Bundle, field
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.env.config import Observation
from rmfs_gym.env.observation.arrays import Mask, Table, Vector
from rmfs_gym.env.observation.features import ContextExtra, ContextFeature, TaskExtra, TaskFeature
from rmfs_gym.env.policy import env_for
from rmfs_gym.errors import InputError

WEIGHTS = {
    # The score of a task, where the auction has chosen its pod.
    "task": {
        "EMPTY_DISTANCE": -1.0,
        "RIVAL_DISTANCE": 0.6,
        "RIVAL_ARRIVAL": 0.5,
        "NEXT_TASK_DISTANCE": -0.5,
        "Y": -0.1,
        "ORDER_SHARE": 0.4,
        "BACKLOG_LINES": -0.4,
        "OTHER_STATIONS": 0.15,
        "STATION_INBOUND": -0.2,
        "STATION_WORK": 0.05,
        "SLACK": -1.0,
    },
    # The score of a pod, where the policy chooses those too.
    "pod": {
        "EMPTY_DISTANCE": -1.0,
        "RIVAL_DISTANCE": 0.7,
        "RIVAL_ARRIVAL": 0.5,
        "NEXT_TASK_DISTANCE": -0.3,
        "SAVING": 0.6,
        "WINS_AUCTION": 0.6,
        "LINES": -1.0,
        "ORDER_SHARE": 0.9,
        "BACKLOG_LINES": -0.15,
        "STATION_INBOUND": -0.4,
        "STATION_WORK": 0.15,
        "SLACK": -0.25,
    },
    # The score of a trip to replenish, which competes with either.
    "refill": {"PRESENT": -0.1, "EMPTY_DISTANCE": -2.5, "LINES": 0.9, "SHORT": 2.5, "BUNDLES": 0.3},
    "order": {
        "SAVING": 1.0,
        "COVERED": 1.1,
        "DOCKED": 0.8,
        "LINES": 0.5,
        "BACKLOG_LINES": -0.15,
        "SLACK": -0.8,
    },
    "place": {
        "FROM_STATION": -1.0,
        "TO_STATION": -1.0,
        "NEXT_TASK_DISTANCE": -1.2,
        "NEXT_USE": -1.3,
    },
    # By how much another robot must be nearer for a task to be left to it.
    "margin": {
        "PRESENT": 0.2,
        "IDLE_SHARE": -0.8,
        "BACKLOG": 0.9,
        "CHOICES": 0.4,
        "RIVAL_ARRIVAL": 0.9,
        "SLACK": -0.1,
    },
    # A robot charges if this is positive.
    "charge": {"PRESENT": 0.35, "BATTERY": -1.0, "IDLE_SHARE": 1.2, "FREE_CHARGERS": 0.15},
}
TASK, POD, REFILL, ORDER, PLACE, MARGIN, CHARGE = range(len(WEIGHTS))
# What a task loses of its score if it is left to another robot.
LEFT = 0.2
FEATURES = [
    each.name for part in (TaskFeature, TaskExtra, ContextFeature, ContextExtra) for each in part
]


class Rule(Bundle):
    weights: Array = field(np.float32, 2, "shared")  # WEIGHTS, with a column for each feature
    picks_pods: Array = field(np.bool_, 1, "shared")  # (1,)
    # Of the decision at hand: what its context adds to each sum, and each legal action's score.
    offsets: Array = field(np.float32, 1, "scratch")
    scores: Array = field(np.float32, 1, "scratch")

    @classmethod
    def of(cls, rows: int, pod_rule: str) -> "Rule":
        weights = [[part.get(name, 0) for name in FEATURES] for part in WEIGHTS.values()]
        return cls(
            weights=np.array(weights),
            picks_pods=np.array([pod_rule == "policy"]),
            offsets=len(WEIGHTS),
            scores=rows + 1,
        )


class Priority:
    """The strongest readable rule that we could tune. It plays by any rules."""

    rules: Mapping[str, Any] = {}
    _rule: Rule | None = None

    def reset(self, env: gym.Env[Any, Any]) -> None:
        inner = env_for(self, env)
        self._rule = Rule.of(inner.view.wait_action, inner.view.rules.pod_rule)
        self._features = features_of(inner)

    def __call__(self, observation: Observation) -> int:
        if self._rule is not None:
            observation = self._features(observation)
        arrays = checked_arrays(observation)
        if self._rule is None or len(arrays[2]) > len(self._rule.scores):
            raise InputError("call policy.reset(env) before asking the policy for an action")
        if "context_day" in observation and observation["context_day"][0]:
            return 0
        return rank_actions(self._rule, *arrays)


@entry
def rank_actions(
    rule: Rule, tasks: Table, context: Vector, mask: Mask, extras: Table, context_extras: Vector
) -> int:
    """Score the legal actions, and return the best."""
    wait, scores = len(tasks), rule.scores
    kind = _kind(rule, context, context_extras)
    _add_context(rule, context, context_extras)
    best, charge, excess = wait, wait, 0.0
    for place in range(wait):
        if mask[place] and len(extras) and extras[place, TaskExtra.CHARGE.value]:
            charge = place
        elif mask[place]:
            own = _excess_lead(rule, tasks, extras, place) if mask[wait] else 0.0
            refills = len(extras) > 0 and extras[place, TaskExtra.REPLENISH.value] != 0
            scores[place] = _sum(rule, REFILL if refills else kind, tasks, extras, place) - LEFT * (
                own > 0
            )
            if best == wait or scores[place] > scores[best]:
                best, excess = place, own
    highest = 0.0 if best == wait else scores[best]
    scores[wait] = highest + excess
    if excess > 0:
        best, highest = wait, scores[wait]
    if charge != wait:
        urge = _sum(rule, CHARGE, tasks, extras, charge)
        scores[charge] = highest + urge
        best = charge if urge > 0 else best
    return best


@kernel
def _kind(rule: Rule, context: Array, context_extras: Array) -> int:
    if context[ContextFeature.ORDER_DECISION.value]:
        return ORDER
    if len(context_extras) and context_extras[ContextExtra.STORAGE_DECISION.value]:
        return PLACE
    return POD if rule.picks_pods[0] else TASK


@kernel
def _excess_lead(rule: Rule, tasks: Array, extras: Array, place: int) -> float:
    """Positive if another robot will be free nearer to the pod, by more than the margin."""
    row = tasks[place]
    lead = row[TaskFeature.EMPTY_DISTANCE.value] - row[TaskFeature.RIVAL_DISTANCE.value]
    return lead - max(_sum(rule, MARGIN, tasks, extras, place), 0.0)  # type: ignore[no-any-return]


@kernel
def _sum(rule: Rule, kind: int, tasks: Array, extras: Array, place: int) -> float:
    """Without extras, nothing is due: SLACK is 1."""
    weights, total = rule.weights[kind], rule.offsets[kind]
    for column in range(COLUMNS):
        total += weights[column] * tasks[place, column]
    if not len(extras):
        return total + weights[COLUMNS + TaskExtra.SLACK.value]  # type: ignore[no-any-return]
    for column in range(EXTRA_COLUMNS):
        total += weights[COLUMNS + column] * extras[place, column]
    return total  # type: ignore[no-any-return]


@kernel
def _add_context(rule: Rule, context: Array, extras: Array) -> None:
    for kind in (REFILL, MARGIN, CHARGE):
        weights, total = rule.weights[kind, COLUMNS + EXTRA_COLUMNS :], 0.0
        for place in range(ENTRIES):
            total += weights[place] * context[place]
        for place in range(len(extras)):
            total += weights[ENTRIES + place] * extras[place]
        rule.offsets[kind] = total
