"""The envs that a learner gets. They count their steps, and draw only training instances."""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from rmfs_gym.env.batch.vector import RMFSVectorEnv
from rmfs_gym.env.config import checked_seed
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.learning.budget import Budget
from rmfs_gym.sim.instances.random import TRAINING_SEEDS


class RunTerms(NamedTuple):
    """What all envs of a run share."""

    budget: Budget
    seed_offset: int  # so that runs meet other instances, whatever seeds the learner gives
    is_raw: bool

    def training_seed(self, seed: Any) -> Any:
        if seed is None:
            return None
        if isinstance(seed, numbers.Number):
            return TRAINING_SEEDS + (self.seed_offset + checked_seed(seed)) % (TRAINING_SEEDS // 2)
        return list(map(self.training_seed, seed))

    def shown(self, observation: Any) -> Any:
        return without_features(observation) if self.is_raw else observation


def without_features(observation: Any) -> Any:
    """An observation or its space, without the hand-made columns of its rows."""
    kept = {key: part for key, part in observation.items() if not key.startswith("task")}
    return gym.spaces.Dict(kept) if isinstance(observation, gym.Space) else kept


class Raw(gym.ObservationWrapper[Any, Any, Any]):
    """For scoring a policy of the raw division."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        super().__init__(env)
        self.observation_space = without_features(env.observation_space)

    def observation(self, observation: Any) -> Any:
        return without_features(observation)


class CountedEnv(RMFSEnv):
    def __init__(self, terms: RunTerms, keywords: Mapping[str, Any]) -> None:
        super().__init__(**keywords)
        self.terms, self.observation_space = terms, terms.shown(self.observation_space)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        if (options or {}).get("instance") is not None:
            raise InputError("a learner's envs draw their own instances")
        observation, info = super().reset(seed=self.terms.training_seed(seed), options=options)
        return self.terms.shown(observation), info

    def step(self, action: Any) -> Any:
        self.terms.budget.spend(1)
        observation, *rest = super().step(action)
        return self.terms.shown(observation), *rest


class CountedVectorEnv(RMFSVectorEnv):
    def __init__(self, terms: RunTerms, num_envs: int, keywords: Mapping[str, Any]) -> None:
        super().__init__(num_envs, **keywords)
        self.terms = terms
        self.single_observation_space = terms.shown(self.single_observation_space)
        self.observation_space = terms.shown(self.observation_space)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        observation, infos = super().reset(seed=self.terms.training_seed(seed), options=options)
        return self.terms.shown(observation), infos

    def step(self, actions: Any) -> Any:
        self.terms.budget.spend(self.num_envs)
        observation, *rest, infos = super().step(actions)
        if self.terms.is_raw:
            for index in np.flatnonzero(infos.get("_final_obs", ())):
                infos["final_obs"][index] = without_features(infos["final_obs"][index])
        return self.terms.shown(observation), *rest, infos
