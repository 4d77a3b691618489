"""A schedule whose decisions also say why a row was taken, for the replay."""

import logging
from typing import Any

import gymnasium as gym
import numpy as np

from rmfs_gym.baselines.priority import Priority
from rmfs_gym.env.config import Observation
from rmfs_gym.env.observation.features import TaskDay, TaskExtra, TaskFeature
from rmfs_gym.env.policy import env_of
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.policies.forms import label_of, wrapped
from rmfs_gym.evaluation.running.jobs import reason_of

log = logging.getLogger(__name__)

TABLES = {"tasks": TaskFeature, "task_extras": TaskExtra, "task_day": TaskDay}
# The optional methods of a policy, each of which gives a number for each action.
OPINIONS = ("scores", "probabilities")
DIGITS = 3


def explain(env: gym.Env[Any, Any], policy: Any = None, label: str | None = None) -> dict[str, Any]:
    """The schedule of the env's episode so far, with the reasons for its decisions.

    Each decision gains the features in which its rows differ, and the action of `priority`.
    `policy` is the one that played, in any form that `run_episode` takes. If it has a method
    `scores(observation)` or `probabilities(observation)`, with a number for each action, the
    decision gains those too. The episode is played again on a twin of the env, for which `policy`
    is reset. `label` names the policy in pictures.
    """
    played = env_of(env)
    if policy is not None:
        label = label or label_of(policy)
        policy = Contestant.of(label, policy).policy
    schedule = played.schedule(label, decisions=True)
    twin = RMFSEnv.from_config(played.simulation()[1])
    opinions = [name for name in OPINIONS if callable(getattr(policy, name, None))]
    shown = wrapped(twin, policy) if opinions else twin
    if opinions and (_changes_actions(shown) or _changes_actions(env) or _changes_view(env)):
        log.warning("the %s of %s are left out, since a wrapper is in between", opinions[0], label)
        shown, opinions = twin, []
    observation, _ = shown.reset(seed=schedule["seed"])
    priority = Priority()
    priority.reset(twin)
    if opinions:
        policy.reset(shown)
    for decision, action in zip(schedule["decisions"], played.actions, strict=True):
        if twin.view.time != decision["time"]:
            raise InputError("the episode of a fork that drew a new future cannot be explained")
        features, rows = twin.features(), len(decision["choices"])
        decision["features"] = _differing(features, rows)
        advised = priority(features)
        decision["priority"] = advised if advised < rows else "wait"
        mask = features["action_mask"]
        for name in list(opinions):
            try:
                if (values := getattr(policy, name)(observation)) is not None:
                    decision[name] = _for_rows_and_wait(values, mask, rows)
            except Exception as error:  # a method of that name may be meant for something else
                log.warning("the %s of %s are left out: %s", name, label, reason_of(error))
                opinions.remove(name)
        observation = shown.step(action)[0]
    return schedule


def _changes_actions(env: gym.Env[Any, Any]) -> bool:
    """The policy's actions are then not the rows."""
    while isinstance(env, gym.Wrapper):
        if isinstance(env, gym.ActionWrapper) or env.action_space != env.env.action_space:
            return True
        env = env.env
    return False


def _changes_view(env: gym.Env[Any, Any]) -> bool:
    """The twin's observations are then not those that the policy saw."""
    while isinstance(env, gym.Wrapper):
        is_alike = env.observation_space == env.env.observation_space
        if isinstance(env, gym.ObservationWrapper) or not is_alike:
            return True
        env = env.env
    return False


def _differing(features: Observation, rows: int) -> dict[str, list[float]]:
    """The columns of the observation that are not alike in all legal rows."""
    is_legal, columns = features["action_mask"][:rows] > 0, {}
    if not is_legal.any():
        return {}
    for key in TABLES.keys() & features.keys():
        table = features[key][:rows].astype(float).round(DIGITS)
        for column in np.flatnonzero(np.ptp(table[is_legal], axis=0)):
            columns[TABLES[key](int(column)).name] = table[:, column].tolist()
    return dict(sorted(columns.items()))


def _for_rows_and_wait(values: Any, mask: np.ndarray, rows: int) -> list[float | None]:
    """None for what is illegal. An env that never lets a robot wait has no action for it."""
    values = np.asarray(values, float)
    if values.shape not in ((len(mask),), (len(mask) - 1,)):
        raise InputError(f"they must be a number for each action, not of shape {values.shape}")
    values = np.where(mask, np.append(values, np.nan)[: len(mask)], np.nan)
    kept = values[[*range(rows), -1]].round(DIGITS + 1).tolist()
    return [value if np.isfinite(value) else None for value in kept]
