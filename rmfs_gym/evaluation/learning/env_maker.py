"""The `make_envs` that a learner is handed."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

from rmfs_gym.errors import InputError, brief, import_extra, whole_number
from rmfs_gym.evaluation.learning.budget import Budget
from rmfs_gym.evaluation.learning.envs import CountedEnv, CountedVectorEnv, RunTerms
from rmfs_gym.evaluation.learning.problem import Problem
from rmfs_gym.evaluation.policies.rules import DECIDING, SHOWING

FEATURES, RAW = DIVISIONS = "features", "raw"
# Beside a policy's rules, each kind of vector env takes these keywords.
OWN_KEYWORDS = {
    "vector_entry_point": ("max_episode_steps", "autoreset_mode", "copy", "threads"),
    "sync": ("max_episode_steps", "autoreset_mode", "copy"),
    "sb3": ("max_episode_steps", "threads"),
}
RAW_RULES = {"observation": "entities", "candidates": None}


class EnvMaker:
    """Call it as `gym.make_vec`, without the id.

    `vectorization_mode` is `"sync"` for single envs, which can fork, and `"sb3"` for a
    Stable-Baselines3 `VecEnv`. The default is the native batch.
    """

    def __init__(self, problem: Problem, budget: Budget, seed: int, division: str) -> None:
        self._generator, self._made = np.random.default_rng(seed), []  # type: ignore[var-annotated]
        self.keywords, self.budget = problem.keywords, budget
        self._terms = RunTerms(budget, int(self._generator.integers(2**60)), division == RAW)
        self._usual_rules = problem.id_rules | (RAW_RULES if division == RAW else {})
        self.rules = self._usual_rules  # of the latest envs
        self.shapes_itself = False  # for `train`, which makes envs of its own

    def __call__(self, num_envs: int = 1, vectorization_mode: Any = None, **keywords: Any) -> Any:
        mode = getattr(vectorization_mode, "value", vectorization_mode) or "vector_entry_point"
        if mode not in OWN_KEYWORDS:
            raise InputError(f"vectorization_mode must be sync, sb3 or None, not {brief(mode)}")
        allowed = (*DECIDING, *SHOWING, *OWN_KEYWORDS[mode])
        if others := [name for name in keywords if name not in allowed]:
            raise InputError(f"a learner may set only {', '.join(allowed)}, not {others[0]}")
        asked = {name: keywords[name] for name in (*DECIDING, *SHOWING) if name in keywords}
        rules = self._usual_rules | {k: value for k, value in asked.items() if value is not None}
        if self._terms.is_raw:
            check_raw(rules)
        envs = self._new(mode, num_envs, {**self.keywords, **keywords, **rules})
        self.rules = rules
        self._made.append(envs)
        return envs

    @property
    def has_shaped(self) -> bool:
        """Whether `ShapedReward` has wrapped any of the envs."""
        inner = (env.unwrapped for envs in self._made for env in getattr(envs, "envs", ()))
        marks = (getattr(env, "is_shaped", False) for env in (*self._made, *inner))
        return self.shapes_itself or any(marks)

    def close(self) -> None:
        for envs in self._made:
            envs.close()

    def _new(self, mode: str, num_envs: int, keywords: dict[str, Any]) -> Any:
        """They are seeded, so that a run repeats even if the learner gives `reset` no seed."""
        envs: Any
        if mode == "sb3":
            import_extra("stable_baselines3", "train")
            from rmfs_gym.evaluation.learning.sb3_envs import CountedVecEnv

            envs = CountedVecEnv(self._terms, num_envs, keywords)
            envs.seed(int(self._generator.integers(2**60)))
        elif mode == "sync":
            of_vector = {k: keywords.pop(k) for k in ("autoreset_mode", "copy") if k in keywords}
            make = partial(self._single, keywords.pop("max_episode_steps", None), keywords)
            count = whole_number("num_envs", num_envs, 1, 2**16)
            envs = gym.vector.SyncVectorEnv([make] * count, **of_vector)
        else:
            envs = CountedVectorEnv(self._terms, num_envs, keywords)
            envs.np_random = self._generator.spawn(1)[0]
        return envs

    def _single(self, step_limit: int | None, keywords: Mapping[str, Any]) -> gym.Env[Any, Any]:
        env = CountedEnv(self._terms, keywords)
        env.np_random = self._generator.spawn(1)[0]
        return gym.wrappers.TimeLimit(env, step_limit) if step_limit else env


def check_raw(rules: Mapping[str, Any]) -> None:
    for name, value in RAW_RULES.items():
        if rules.get(name) != value:
            raise InputError(
                f"the raw division has no hand-made scores, so {name} must be {value}, not "
                f"{brief(rules.get(name))}"
            )
