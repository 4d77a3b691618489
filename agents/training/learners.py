"""What the loop asks of a method of training, and which options each takes."""

import logging
from collections.abc import Sequence
from typing import Any, Protocol

from rmfs_gym.agents.actor_critic.learner import ActorCritic
from rmfs_gym.agents.evolution import Evolution
from rmfs_gym.agents.scorer import Head
from rmfs_gym.agents.settings import Training
from rmfs_gym.env.config import Config
from rmfs_gym.env.policy import Policy
from rmfs_gym.errors import InputError, import_extra

log = logging.getLogger(__name__)

# Options that only some methods have. Without the first kind, a run is not what was asked for.
REFUSED_ELSEWHERE = {
    "imitate": ("ppo",),
    "start_from": ("evolution", "actor-critic"),
    "ray_address": ("evolution",),
}
IGNORED_ELSEWHERE = {"shaping": ("ppo",), "envs": ("ppo",), "workers": ("evolution",)}


class Learner(Protocol):
    """One that has workers also has `close()`."""

    @property
    def steps(self) -> int: ...

    def advance(self, progress: float) -> dict[str, float]:
        """Make one update, `progress` of the way through the run, and return figures to log."""

    def heads(self) -> list[Head]: ...

    def state(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...


def check_options(training: Training) -> None:
    for name, methods in (REFUSED_ELSEWHERE | IGNORED_ELSEWHERE).items():
        if training.method not in methods and getattr(training, name) != getattr(Training, name):
            fault = f"{name} belongs to method {' or '.join(methods)}"
            if name in REFUSED_ELSEWHERE:
                raise InputError(f"{fault}: leave it out, or change the method")
            log.warning(f"{fault}, so {training.method} ignores it")


def new_learner(training: Training, configs: Sequence[Config], teacher: Policy | None) -> Learner:
    if training.method == "evolution":
        return Evolution(configs, training)
    if training.method == "actor-critic":
        return ActorCritic(configs, training)
    import_extra("sb3_contrib", "train")
    from rmfs_gym.agents.training.ppo import Ppo

    learner = Ppo(configs, training)
    if teacher:
        log.warning(f"imitating {training.imitate} on {training.imitation_episodes} episodes")
        learner.imitate(teacher)
    return learner
