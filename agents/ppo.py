"""Training with Stable-Baselines3's MaskablePPO on the batched env."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger

from rmfs_gym.adapters.sb3 import RMFSVecEnv
from rmfs_gym.agents.advantages import UndiscountedWaitBuffer
from rmfs_gym.agents.experience import demonstrations, measure_scaling
from rmfs_gym.agents.network import RowScoringPolicy
from rmfs_gym.agents.scorer import Head
from rmfs_gym.agents.settings import Training
from rmfs_gym.agents.shaping import ShapedReward
from rmfs_gym.env.config import Config, fresh_seed
from rmfs_gym.env.policy import Policy

ROLLOUT_STEPS, BATCHES, EPOCHS = 128, 8, 3
LEARNING_RATE = 2e-3
DISCOUNT, GAE_LAMBDA = 0.99, 0.9
IMITATION_EPOCHS, IMITATION_BATCH, IMITATION_RATE = 12, 256, 1e-2


class Ppo:
    def __init__(self, configs: Sequence[Config], training: Training) -> None:
        # The network is so small that more threads only wait for each other.
        torch.set_num_threads(1)
        self._configs, self._training = configs, training
        self._rate = training.learning_rate or LEARNING_RATE
        members = max(training.envs, len(configs))
        self._batch = RMFSVecEnv([configs[index % len(configs)] for index in range(members)])
        # A short run still gets several updates.
        steps = min(ROLLOUT_STEPS, max(training.total_steps // (4 * members), 2 * BATCHES))
        self._model = MaskablePPO(
            RowScoringPolicy,
            ShapedReward(self._batch) if training.shaping else self._batch,
            learning_rate=lambda _: self._rate,
            n_steps=steps // BATCHES * BATCHES,
            batch_size=steps // BATCHES * members,
            n_epochs=EPOCHS,
            gamma=DISCOUNT,
            gae_lambda=GAE_LAMBDA,
            rollout_buffer_class=UndiscountedWaitBuffer,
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
        self._rate = (self._training.learning_rate or LEARNING_RATE) * (1 - 0.95 * progress)
        self._model.learn(1, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        logged = self._model.logger.name_to_value
        scalars = {name.removeprefix("train/"): float(value) for name, value in logged.items()}
        if episodes := self._model.ep_info_buffer:
            scalars["episode_cost"] = -float(np.mean([episode["r"] for episode in episodes]))
        return scalars

    def imitate(self, teacher: Policy) -> None:
        """Behaviour cloning: raise the likelihood of the legal rows that the teacher takes."""
        training, space = self._training, self._batch.observation_space
        rows, robots = space["tasks"].shape[0], space["robots"].shape[0]  # type: ignore[index]
        configs = [c._replace(rules=c.rules.updated({"max_tasks": rows})) for c in self._configs]
        shown = demonstrations(configs, teacher, training.imitation_episodes, training.seed)
        # A planner waits because of its queues, which the network cannot see.
        examples = [(seen, row) for seen, row in shown if row < rows and seen["action_mask"][row]]
        for seen, _ in examples:
            seen["robots"] = np.pad(seen["robots"], ((0, robots - len(seen["robots"])), (0, 0)))
        optimiser = torch.optim.Adam(self._network.parameters(), IMITATION_RATE)
        for _ in range(IMITATION_EPOCHS if examples else 0):
            for batch in torch.randperm(len(examples)).split(IMITATION_BATCH):
                observations, actions = zip(*(examples[index] for index in batch), strict=True)
                stacked = {
                    name: torch.as_tensor(np.stack([seen[name] for seen in observations]))
                    for name in observations[0]
                }
                loss = -self._network.get_distribution(stacked).log_prob(torch.tensor(actions))
                optimiser.zero_grad()
                loss.mean().backward()
                optimiser.step()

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
