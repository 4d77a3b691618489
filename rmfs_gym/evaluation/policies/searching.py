"""Makes `rollout`, whose base is named like any other policy."""

from typing import Any

from rmfs_gym.agents.search.rollout import BUDGET, Rollout
from rmfs_gym.evaluation.policies.loading import make_policy


def rollout(
    base: Any = "learned", budget: int = BUDGET, hindsight: bool = False, seed: int = 0
) -> Rollout:
    return Rollout(make_policy(base), budget, hindsight, seed)
