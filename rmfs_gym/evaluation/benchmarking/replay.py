"""Playing stored actions on a suite's instance, with nothing of the policy that took them."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.benchmarking.suites import Setup, Suite, suite_named
from rmfs_gym.evaluation.running.actions import WAIT, unpacked
from rmfs_gym.evaluation.running.env_factory import EnvFactory
from rmfs_gym.registration import DEFAULT_ID

# In euros. References are stored with eight decimals.
TOLERANCE = 1e-6


class Replayed(NamedTuple):
    cost: float
    illegal_actions: int


def factory_of(suite: Suite, setup: Setup) -> EnvFactory:
    return _factory(str(suite), setup.name)


@cache
def _factory(suite: str, name: str) -> EnvFactory:
    setup = next(setup for setup in suite_named(suite).setups if setup.name == name)
    return EnvFactory.of(DEFAULT_ID, setup.keywords)


def replay(factory: EnvFactory, rules: Mapping[str, Any], seed: int, actions: str) -> Replayed:
    """Raises InputError unless the packed actions make exactly one whole episode."""
    # The entities take time to write, and change no action's meaning.
    quicker = {"observation": "features"} if rules.get("observation") == "entities" else {}
    env = factory.make({**rules, "strict": False, **quicker})
    wait, illegal, has_ended = env.view.wait_action, 0, False
    env.reset(seed=seed)
    for action in unpacked(actions):
        if has_ended:
            raise InputError("its actions go on after the episode has ended")
        _, _, has_ended, _, info = env.step(wait if action == WAIT else action)
        illegal += info["illegal_action"]
    if not has_ended:
        raise InputError("its actions end before the episode does")
    return Replayed(info["cost"], illegal)


def same_cost(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=0, abs_tol=TOLERANCE)
