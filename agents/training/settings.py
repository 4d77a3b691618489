"""The options of a training run."""

import logging
from dataclasses import dataclass

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse.options import Options, option

log = logging.getLogger(__name__)

DEFAULT_METHOD = "ppo"
DEFAULT_STEPS = {"ppo": 200_000, "evolution": 30_000_000, "actor-critic": 20_000_000}
# These say where a run takes place, and never change its result.
PLACE_OPTIONS = ("workers", "ray_address")
# Options that only some methods have. Without the first kind, a run is not what was asked for.
REFUSED_ELSEWHERE = {
    "imitate": ("ppo",),
    "ray_address": ("evolution",),
    "sigma": ("evolution",),
}
IGNORED_ELSEWHERE = {"shaping": ("ppo",), "envs": ("ppo",), "workers": ("evolution",)}


@dataclass(frozen=True)
class Training(Options):
    """How to train."""

    method: str | None = option(
        None,
        str,
        "MaskablePPO; or, without torch, evolution strategies or a compiled actor-critic "
        "(default: ppo, or evolution from priority if the policy chooses orders)",
        choices=tuple(DEFAULT_STEPS),
    )
    steps: int | None = option(
        None, int, "env steps (default: by the method and the env)", (1, 10**15)
    )
    seed: int = option(0, int, "seeds the network and the training instances", (0, 2**32 - 1))
    sizes: str | None = option(
        None, str, "a mix, such as 100/3/6,200/3/12+lanes=bidirectional; `paper` is its 24 sizes"
    )
    width: int = option(16, int, "units in each hidden layer", (1, 128))
    learning_rate: float | None = option(
        None, float, "at the start; it falls as training goes on", (1e-9, 1)
    )
    envs: int = option(64, int, "ppo: envs in the batch", (1, 4096))
    shaping: bool | None = option(
        None, bool, "ppo: train inside the ShapedReward wrapper, which is faster (default: on)"
    )
    imitate: str | None = option(None, str, "ppo: first imitate this policy, such as lkh")
    imitation_episodes: int = option(20, int, "ppo: episodes to imitate", (1, 10_000))
    validation_episodes: int | None = option(
        None, int, "in each validation (default: 48, or fewer long ones)", (1, 1_000_000)
    )
    start_from: str | None = option(
        None, str, "first weights: priority, a shipped network, or a policy file"
    )
    workers: int | None = option(
        None, int, "evolution: cores to play on (default: all); the result is the same", (1, 4096)
    )
    ray_address: str | None = option(None, str, "evolution: play on this Ray cluster instead")
    sigma: float = option(0.06, float, "evolution: the spread of a perturbation", (1e-6, 10))

    @property
    def total_steps(self) -> int:
        return self.steps or DEFAULT_STEPS[self.method or DEFAULT_METHOD]

    @property
    def asks_for_ppo(self) -> bool:
        """Whether an option is set that only PPO has."""
        return any(
            methods == ("ppo",) and getattr(self, name) != getattr(Training, name)
            for name, methods in (REFUSED_ELSEWHERE | IGNORED_ELSEWHERE).items()
        )

    def check_method(self) -> None:
        for name, methods in (REFUSED_ELSEWHERE | IGNORED_ELSEWHERE).items():
            if self.method not in methods and getattr(self, name) != getattr(Training, name):
                fault = f"{name} belongs to method {' or '.join(methods)}"
                if name in REFUSED_ELSEWHERE:
                    raise InputError(f"{fault}: leave it out, or change the method")
                log.warning(f"{fault}, so {self.method} ignores it")
