"""Instances that training never meets, on which a policy is paired with `regret`."""

from collections.abc import Sequence

from rmfs_gym.agents.play import episode_costs
from rmfs_gym.agents.trained import TrainedPolicy
from rmfs_gym.baselines.regret import Regret
from rmfs_gym.baselines.rules import Nearest
from rmfs_gym.env.config import Config
from rmfs_gym.env.episode import Result, run_episode
from rmfs_gym.env.policy import Policy
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.estimates import Estimate, estimate, paired_gaps
from rmfs_gym.sim.instances.random import VALIDATION_SEEDS


class Validation:
    """The configs take the seeds in turn, and each gets one at least."""

    def __init__(self, configs: Sequence[Config], episodes: int) -> None:
        seeds = range(VALIDATION_SEEDS, VALIDATION_SEEDS + max(episodes, len(configs)))
        self._shares = [(config, seeds[i :: len(configs)]) for i, config in enumerate(configs)]
        regret, nearest = self._play(Regret()), self._play(Nearest())
        self._regret = [result.cost for result in regret]
        self.baselines = {"regret": 0.0, "nearest": self.gap([r.cost for r in nearest]).mean}
        self.steps = sum(result.decisions for result in nearest)  # of one validation, roughly

    def costs(self, policy: TrainedPolicy) -> list[float]:
        return [cost for share in self._shares for cost in episode_costs(policy.heads, *share)]

    def gap(self, costs: Sequence[float]) -> Estimate:
        return estimate(paired_gaps(costs, self._regret))

    def _play(self, policy: Policy) -> list[Result]:
        results = []
        for config, seeds in self._shares:
            env = RMFSEnv._from_config(config._replace(rules=config.rules.updated(Regret.rules)))
            results += [run_episode(env, policy, seed) for seed in seeds]
        return results
