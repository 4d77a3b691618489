"""A hand rule for every kind of decision, which reads the observation alone.

Each row gets a weighted sum of its features as its score, and the highest wins. Two further sums
say when a task is left to a nearer robot, and when a robot charges. docs/baselines.md explains.
"""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from rmfs_gym.baselines.observed import (
    COLUMNS,
    ENTRIES,
    EXTRA_COLUMNS,
    EXTRA_ENTRIES,
    checked_arrays,
    checked_day,
    features_of,
)
from rmfs_gym.baselines.priority_weights import (
    CROWDED_WEIGHTS,
    DAY_WEIGHTS,
    STAYING_WEIGHTS,
    UNPREPARED_WEIGHTS,
    WEIGHTS,
    Weights,
    with_changes,
)
from rmfs_gym.compiled.bundle import Array, Bundle, field
from rmfs_gym.compiled.compiler import entry, kernel
from rmfs_gym.env.config import Observation
from rmfs_gym.env.observation import decision
from rmfs_gym.env.observation.arrays import Mask, Table, Vector
from rmfs_gym.env.observation.decision import decision_kind
from rmfs_gym.env.observation.features import (
    ContextDay,
    ContextExtra,
    ContextFeature,
    TaskDay,
    TaskExtra,
    TaskFeature,
)
from rmfs_gym.env.policy import env_for
from rmfs_gym.env.view import StateView
from rmfs_gym.errors import InputError, brief
from rmfs_gym.warehouse.rules import Rules
from rmfs_gym.warehouse.scenario import Scenario

TASK, POD, REFILL, ORDER, PLACE, MARGIN, CHARGE, TOP_UP, PARK, MOVE = range(len(WEIGHTS))
ORDER_DECISION, STORAGE_DECISION = decision.ORDER, decision.STORAGE
# What a task loses of its score if it is left to another robot.
LEFT = 0.2
PARTS = (TaskFeature, TaskExtra, ContextFeature, ContextExtra, ContextDay, TaskDay)
FEATURES = [each.name for part in PARTS for each in part]
FIRST_ENTRY = COLUMNS + EXTRA_COLUMNS
FIRST_DAY_ENTRY = FIRST_ENTRY + ENTRIES + EXTRA_ENTRIES
FIRST_DAY_COLUMN = FIRST_DAY_ENTRY + len(ContextDay)


class Rule(Bundle):
    weights: Array = field(np.float32, 2, "shared")  # a row for each sum, a column for each feature
    picks_pods: Array = field(np.bool_, 1, "shared")  # (1,)
    # Of the decision at hand: what its context adds to each sum, and each legal action's score.
    offsets: Array = field(np.float32, 1, "scratch")
    scores: Array = field(np.float32, 1, "scratch")

    @classmethod
    def of(cls, rows: int, pod_rule: str, weights: Weights = WEIGHTS) -> "Rule":
        table = [[part.get(name, 0) for name in FEATURES] for part in weights.values()]
        return cls(
            weights=np.array(table),
            picks_pods=np.array([pod_rule == "policy"]),
            offsets=len(weights),
            scores=rows + 1,
        )


class Priority:
    """The strongest readable rule that we could tune. It plays by any rules.

    Without `foresight` it does not look at the rate of orders or the staffing to come.
    """

    rules: Mapping[str, Any] = {}
    foresight = minds_crowds = True
    _rule: Rule | None = None

    def __init__(self, foresight: bool = True) -> None:
        if not isinstance(foresight, bool):
            raise InputError(f"foresight must be true or false, not {brief(foresight)}")
        if not foresight:  # else it pickles as it always has, and stored results are found
            self.foresight = False

    def weights_for(self, site: StateView | Scenario, rules: Rules) -> Weights:
        if site.stretches and rules.idle_rule != "policy" and self.foresight:
            return with_changes(DAY_WEIGHTS | STAYING_WEIGHTS)
        if site.stretches or rules.idle_rule == "policy":
            return with_changes(DAY_WEIGHTS if self.foresight else UNPREPARED_WEIGHTS)
        return with_changes(CROWDED_WEIGHTS) if site.crowding > 1 and self.minds_crowds else WEIGHTS

    def reset(self, env: gym.Env[Any, Any]) -> None:
        inner = env_for(self, env)
        view = inner.view
        weights = self.weights_for(view, view.rules)
        self._rule = Rule.of(view.wait_action, view.rules.pod_rule, weights)
        self._features = features_of(inner)

    def __call__(self, observation: Observation) -> int:
        if self._rule is not None:
            observation = self._features(observation)
            arrays = checked_arrays(observation)
        if self._rule is None or len(arrays[2]) > len(self._rule.scores):
            raise InputError("call policy.reset(env) before asking the policy for an action")
        if "context_day" in observation:
            return rank_day_actions(self._rule, *arrays, *checked_day(observation))
        return rank_actions(self._rule, *arrays)

    def scores(self, observation: Observation) -> np.ndarray:
        """The score of each action, and NaN for one that is not legal."""
        self(observation)
        assert self._rule is not None
        return np.where(self._features(observation)["action_mask"], self._rule.scores, np.nan)


def priority_v0() -> Priority:
    """As in release 0.2.0, which had no weights for a crowd."""
    policy = Priority()
    policy.minds_crowds = False
    return policy


@entry
def rank_actions(
    rule: Rule, tasks: Table, context: Vector, mask: Mask, extras: Table, context_extras: Vector
) -> int:
    """Score the legal actions, and return the best."""
    _set_offsets(rule, context, context_extras)
    return _rank(rule, _kind(rule, context, context_extras), tasks, mask, extras)


@entry
def rank_day_actions(
    rule: Rule,
    tasks: Table,
    context: Vector,
    mask: Mask,
    extras: Table,
    context_extras: Vector,
    day: Table,
    context_day: Vector,
) -> int:
    """The same for an env that has the arrays of a day."""
    _set_offsets(rule, context, context_extras)
    for kind in range(len(rule.offsets)):
        rule.offsets[kind] += _dot(rule.weights[kind, FIRST_DAY_ENTRY:], context_day)
    if context_day[ContextDay.IDLE_DECISION.value]:
        return _rank_idle(rule, tasks, mask, extras, day)
    return _rank(rule, _kind(rule, context, context_extras), tasks, mask, extras)


@kernel
def _rank(rule: Rule, kind: int, tasks: Array, mask: Array, extras: Array) -> int:
    wait, scores = len(tasks), rule.scores
    best, charge, excess = wait, wait, 0.0
    for place in range(wait):
        if mask[place] and len(extras) and extras[place, TaskExtra.CHARGE.value]:
            charge = place
        elif mask[place]:
            own = _excess_lead(rule, tasks, extras, place) if mask[wait] else 0.0
            refills = len(extras) > 0 and extras[place, TaskExtra.REPLENISH.value] != 0
            score = _sum(rule, REFILL if refills else kind, tasks, extras, place)
            scores[place] = score - LEFT * (own > 0)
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
def _rank_idle(rule: Rule, tasks: Array, mask: Array, extras: Array, day: Array) -> int:
    """Row 0 is to stay, and scores 0."""
    best, scores = 0, rule.scores
    scores[0] = 0
    for place in range(1, len(tasks)):
        if mask[place]:
            kind = PARK if day[place, TaskDay.PARK.value] else MOVE
            kind = TOP_UP if extras[place, TaskExtra.CHARGE.value] else kind
            own = _dot(rule.weights[kind, FIRST_DAY_COLUMN:], day[place])
            scores[place] = _sum(rule, kind, tasks, extras, place) + own
            best = place if scores[place] > scores[best] else best
    return best


@kernel
def _kind(rule: Rule, context: Array, context_extras: Array) -> int:
    kind = decision_kind(context, context_extras)
    if kind == ORDER_DECISION:
        return ORDER
    if kind == STORAGE_DECISION:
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
def _set_offsets(rule: Rule, context: Array, extras: Array) -> None:
    for kind in range(len(rule.offsets)):
        total = 0.0
        if kind == REFILL or kind >= MARGIN:  # to the other sums, a constant makes no difference
            weights = rule.weights[kind, FIRST_ENTRY:]
            total = _dot(weights, context) + _dot(weights[ENTRIES:], extras)
        rule.offsets[kind] = total


@kernel
def _dot(weights: Array, values: Array) -> float:
    total = 0.0
    for place in range(len(values)):
        total += weights[place] * values[place]
    return total
