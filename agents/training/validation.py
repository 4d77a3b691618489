"""Instances that training never meets, on which a policy is paired with the baselines."""

from collections.abc import Sequence
from statistics import fmean

from rmfs_gym.agents.play import episode_costs
from rmfs_gym.agents.trained import TrainedPolicy
from rmfs_gym.baselines.priority import Priority
from rmfs_gym.baselines.regret import Regret
from rmfs_gym.baselines.rules import Nearest
from rmfs_gym.env.config import Config
from rmfs_gym.env.episode import run_episode
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.estimates import Estimate, estimate, paired_gaps
from rmfs_gym.sim.instances.random import VALIDATION_SEEDS

BASELINES = {"priority": Priority, "nearest": Nearest, "regret": Regret}


class Validation:
    """The configs take the seeds in turn, and each gets one at least.

    The baselines play those that were `asked` for, so `priority` has the same decisions or more.
    """

    def __init__(self, asked: Sequence[Config], played: Sequence[Config], episodes: int) -> None:
        seeds = range(VALIDATION_SEEDS, VALIDATION_SEEDS + max(episodes, len(asked)))
        self._seeds = [seeds[index :: len(asked)] for index in range(len(asked))]
        self._configs, self._costs = played, {}
        for name, kind in BASELINES.items():
            policy, results = kind(), []
            for config, own in zip(asked, self._seeds, strict=True):
                env = RMFSEnv.from_config(config._replace(rules=config.rules.updated(policy.rules)))
                results += [run_episode(env, policy, seed) for seed in own]
            self._costs[name] = [result.cost for result in results]
        self.steps = sum(result.decisions for result in results)  # of one validation, roughly

    def costs(self, policy: TrainedPolicy) -> list[float]:
        shares = zip(self._configs, self._seeds, strict=True)
        return [cost for share in shares for cost in episode_costs(policy.heads, *share)]

    def gaps(self, costs: Sequence[float]) -> dict[str, Estimate]:
        """To each baseline."""
        return {name: estimate(paired_gaps(costs, own)) for name, own in self._costs.items()}

    def baselines(self, reference: str) -> dict[str, float]:
        """Each one's gap to the reference."""
        other = self._costs[reference]
        return {name: fmean(paired_gaps(own, other)) for name, own in self._costs.items()}
