"""Training with Stable-Baselines3's MaskablePPO on the batched env."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger

from rmfs_gym.adapters.potentials import Potentials, TravelPotentials
from rmfs_gym.adapters.sb3 import RMFSVecEnv
from rmfs_gym.adapters.sb3_shaping import ShapedVecEnv
from rmfs_gym.agents.network.buffer import TABLES, RowBuffer
from rmfs_gym.agents.network.policy import RowScoringPolicy
from rmfs_gym.agents.network.weights import Head, with_scores_times
from rmfs_gym.agents.training.first_weights import RULE, rule_heads, starting_heads
from rmfs_gym.agents.training.scaling import demonstrations, measure_scaling
from rmfs_gym.agents.training.settings import Training
from rmfs_gym.env.config import Config, Observation, fresh_seed
from rmfs_gym.env.policy import Policy

log = logging.getLogger(__name__)


class Hyperparameters(NamedTuple):
    rollout_steps: int  # of each env
    batches: int
    epochs: int
    learning_rate: float
    gae_lambda: float
    ent_coef: float


# The shaped reward is far less noisy, which allows bolder updates from less experience.
SHAPED = Hyperparameters(32, 4, 2, 5e-3, 0.95, 0.003)
PLAIN = Hyperparameters(128, 8, 3, 2e-3, 0.9, 0.0)
FINE_TUNING = Hyperparameters(32, 4, 2, 2e-3, 0.95, 0.0)
GAMMA = 0.99
# `priority`'s scores are multiplied by this, which leaves some chance to the rows near the best.
RULE_SHARPNESS = 20.0
CLONING_EPOCHS, CLONING_BATCH, CLONING_RATE = 12, 256, 1e-2


class Ppo:
    def __init__(
        self,
        configs: Sequence[Config],
        training: Training,
        teacher: Policy | None,
        travel_only: bool = False,
    ) -> None:
        # The network is so small that more threads only wait for each other.
        torch.set_num_threads(1)
        self._configs, self._training = configs, training
        source = training.start_from
        hyper = PLAIN if training.shaping is False else FINE_TUNING if source else SHAPED
        self._rate = self._first_rate = training.learning_rate or hyper.learning_rate
        envs = max(training.envs, len(configs))
        self._batch = RMFSVecEnv([configs[index % len(configs)] for index in range(envs)])
        # A short run still gets several updates.
        steps = min(hyper.rollout_steps, training.total_steps // (4 * envs))
        batch_steps = max(steps // hyper.batches, 2)
        potentials = TravelPotentials if travel_only else Potentials
        self._model = MaskablePPO(
            RowScoringPolicy,
            self._batch if hyper is PLAIN else ShapedVecEnv(self._batch, potentials),
            learning_rate=lambda _: self._rate,
            n_steps=batch_steps * hyper.batches,
            batch_size=batch_steps * envs,
            n_epochs=hyper.epochs,
            gamma=GAMMA,
            gae_lambda=hyper.gae_lambda,
            ent_coef=hyper.ent_coef,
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
        if source:
            self._start_from(source)
        self._seed_envs()
        if teacher:
            self._imitate(teacher)

    @property
    def steps(self) -> int:
        return self._model.num_timesteps

    def update(self, progress: float) -> dict[str, float]:
        """Collect one rollout and learn from it."""
        self._rate = self._first_rate * (1 - 0.95 * progress)
        # The network reads the mask in the observation, so nothing need ask the envs for it again.
        self._model.learn(1, log_interval=None, reset_num_timesteps=False, use_masking=False)  # type: ignore[arg-type]
        logged = self._model.logger.name_to_value
        scalars = {name.removeprefix("train/"): float(value) for name, value in logged.items()}
        if episodes := self._model.ep_info_buffer:
            scalars["episode_cost"] = -float(np.mean([episode["r"] for episode in episodes]))
        return scalars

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

    def close(self) -> None:
        self._batch.close()

    def _start_from(self, source: str) -> None:
        """Of the rule, only the direct weights: the others keep their random start."""
        width = self._training.width
        if source == RULE:
            given = rule_heads(width, self._configs[0])
            given = [with_scores_times(head, RULE_SHARPNESS) for head in given]
        else:
            given = starting_heads(source, width)
        for head, start in zip(self._heads, given, strict=False):
            start = head.scaling().unfold(start)
            for name in ["direct_weights"] if source == RULE else start:
                head.weights[name].data.copy_(torch.as_tensor(start[name]))

    def _seed_envs(self) -> None:
        """With training seeds, and other ones after each resumption."""
        self._batch.seed(fresh_seed(np.random.default_rng([self._training.seed, self.steps])))

    def _imitate(self, teacher: Policy) -> None:
        """Behaviour cloning: raise the likelihood of the legal rows that the teacher takes."""
        episodes, network = self._training.imitation_episodes, self._network
        log.warning(f"imitating {self._training.imitate} on {episodes} episodes")
        rows = int(network.action_space.n) - 1
        configs = [c._replace(rules=c.rules.updated({"max_tasks": rows})) for c in self._configs]
        # A planner waits because of its queues, which the network cannot see.
        examples = [
            (_packed(observation, network.observation_space), action)
            for observation, action in demonstrations(
                configs, teacher, episodes, self._training.seed
            )
            if action < rows and observation["action_mask"][action]
        ]
        if not examples:
            return
        optimiser = torch.optim.Adam(network.parameters(), CLONING_RATE)
        for _ in range(CLONING_EPOCHS):
            for batch in torch.randperm(len(examples)).split(CLONING_BATCH):
                parts, actions = zip(*(examples[index] for index in batch.tolist()), strict=True)
                obs = {k: torch.from_numpy(np.concatenate([p[k] for p in parts])) for k in parts[0]}
                loss = -network.evaluate_actions(obs, torch.tensor(actions))[1].mean()
                optimiser.zero_grad()
                loss.backward()
                optimiser.step()


def _packed(observation: Observation, space: Any) -> Observation:
    """As a batch of one from `RowBuffer`. The envs of a mix may lack some robots, or the extras."""
    legal, packed = np.flatnonzero(observation["action_mask"][:-1]), {}
    for key, part in space.items():
        whole = np.zeros(part.shape, part.dtype)
        if key in observation:
            whole[: len(observation[key])] = observation[key]
        packed[key] = whole[legal] if key in TABLES else whole[None]
    return packed
