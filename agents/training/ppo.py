"""Training with Stable-Baselines3's MaskablePPO on the batched env."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger

from rmfs_gym.adapters.sb3 import RMFSVecEnv
from rmfs_gym.agents.experience import demonstrations, measure_scaling
from rmfs_gym.agents.network import RowScoringPolicy
from rmfs_gym.agents.packed.buffer import RowBuffer
from rmfs_gym.agents.scorer import Head
from rmfs_gym.agents.settings import Training
from rmfs_gym.agents.shaping import ShapedReward
from rmfs_gym.agents.training.imitation import clone
from rmfs_gym.env.config import Config, fresh_seed
from rmfs_gym.env.policy import Policy


class Tuning(NamedTuple):
    rollout_steps: int  # of each env
    batches: int
    epochs: int
    learning_rate: float
    gae_lambda: float
    entropy_bonus: float


# The shaped reward is far less noisy, which allows bolder updates from less experience.
SHAPED = Tuning(32, 4, 2, 5e-3, 0.95, 0.003)
PLAIN = Tuning(128, 8, 3, 2e-3, 0.9, 0.0)
DISCOUNT = 0.99


class Ppo:
    def __init__(self, configs: Sequence[Config], training: Training) -> None:
        # The network is so small that more threads only wait for each other.
        torch.set_num_threads(1)
        self._configs, self._training = configs, training
        tuning = PLAIN if training.shaping is False else SHAPED
        self._rate = self._first_rate = training.learning_rate or tuning.learning_rate
        members = max(training.envs, len(configs))
        self._batch = RMFSVecEnv([configs[index % len(configs)] for index in range(members)])
        # A short run still gets several updates.
        steps = min(tuning.rollout_steps, training.total_steps // (4 * members))
        batch_steps = max(steps // tuning.batches, 2)
        self._model = MaskablePPO(
            RowScoringPolicy,
            ShapedReward(self._batch) if tuning is SHAPED else self._batch,
            learning_rate=lambda _: self._rate,
            n_steps=batch_steps * tuning.batches,
            batch_size=batch_steps * members,
            n_epochs=tuning.epochs,
            gamma=DISCOUNT,
            gae_lambda=tuning.gae_lambda,
            ent_coef=tuning.entropy_bonus,
            rollout_buffer_class=RowBuffer,
            policy_kwargs={"width": training.width},
            seed=training.seed,
            device="cpu",
        )
        self._model.set_logger(Logger(None, []))
        self._network = cast(Any, self._model.policy)
        scalings = measure_scaling(configs, training.seed)
        self._heads = self._network.heads[: len(scalings)]
        for head, scaling in zip(self._heads, scalings, strict=True):
            head.scale_by(scaling)
        self._seed_envs()

    @property
    def steps(self) -> int:
        return self._model.num_timesteps

    def advance(self, progress: float) -> dict[str, float]:
        """Collect one rollout and learn from it."""
        self._rate = self._first_rate * (1 - 0.95 * progress)
        self._model.learn(1, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        logged = self._model.logger.name_to_value
        scalars = {name.removeprefix("train/"): float(value) for name, value in logged.items()}
        if episodes := self._model.ep_info_buffer:
            scalars["episode_cost"] = -float(np.mean([episode["r"] for episode in episodes]))
        return scalars

    def imitate(self, teacher: Policy) -> None:
        rows = int(self._network.action_space.n) - 1
        configs = [c._replace(rules=c.rules.updated({"max_tasks": rows})) for c in self._configs]
        episodes, seed = self._training.imitation_episodes, self._training.seed
        clone(self._network, demonstrations(configs, teacher, episodes, seed))

    def heads(self) -> list[Head]:
        return [head.export() for head in self._heads]

    def state(self) -> dict[str, Any]:
        state = {
            f"network/{name}": part.numpy() for name, part in self._network.state_dict().items()
        }
        for index, moments in self._network.optimizer.state_dict()["state"].items():
            state |= {f"adam/{index}/{name}": part.numpy() for name, part in moments.items()}
        return state | {"counters": np.array([self.steps])}

    def restore(self, state: dict[str, Any]) -> None:
        network, optimiser = {}, self._network.optimizer.state_dict()
        for key, values in state.items():
            group, *names = key.split("/")
            if group == "network":
                network[names[0]] = torch.tensor(values)
            elif group == "adam":
                optimiser["state"].setdefault(int(names[0]), {})[names[1]] = torch.tensor(values)
        self._network.load_state_dict(network)
        self._network.optimizer.load_state_dict(optimiser)
        self._model.num_timesteps = int(state["counters"][0])
        self._seed_envs()

    def _seed_envs(self) -> None:
        """With training seeds, and other ones after each resumption."""
        self._batch.seed(fresh_seed(np.random.default_rng([self._training.seed, self.steps])))
