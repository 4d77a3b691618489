"""A learner's envs as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Mapping
from typing import Any

from rmfs_gym.adapters.sb3 import RMFSVecEnv
from rmfs_gym.env.batch.variants import members_of
from rmfs_gym.evaluation.learning.envs import RunTerms


class CountedVecEnv(RMFSVecEnv):
    def __init__(self, terms: RunTerms, num_envs: int, keywords: Mapping[str, Any]) -> None:
        of_env = {name: value for name, value in keywords.items() if name != "threads"}
        configs, step_limits = members_of(num_envs, of_env, None)
        super().__init__(configs, keywords.get("threads", 1), step_limits)
        self.terms, self.observation_space = terms, terms.shown(self.observation_space)

    def seed(self, seed: int | None = None) -> Any:
        return super().seed(self.terms.training_seed(seed or 0))

    def reset(self) -> Any:
        return self.terms.shown(super().reset())

    def step_wait(self) -> Any:
        self.terms.budget.spend(self.num_envs)
        observation, rewards, dones, infos = super().step_wait()
        for index in dones.nonzero()[0]:
            info = infos[index]
            info["terminal_observation"] = self.terms.shown(info["terminal_observation"])
        return self.terms.shown(observation), rewards, dones, infos
