"""Behaviour cloning: raise the likelihood of the legal rows that a teacher takes."""

from collections.abc import Iterable

import numpy as np
import torch

from rmfs_gym.agents.network import RowScoringPolicy
from rmfs_gym.agents.packed.buffer import TABLES
from rmfs_gym.env.config import Observation

EPOCHS, BATCH, LEARNING_RATE = 12, 256, 1e-2


def clone(network: RowScoringPolicy, shown: Iterable[tuple[Observation, int]]) -> None:
    shapes = {key: part.shape for key, part in network.observation_space.items()}  # type: ignore[attr-defined]
    # A planner waits because of its queues, which the network cannot see.
    examples = [
        (_packed(seen, shapes), action)
        for seen, action in shown
        if action < len(seen["tasks"]) and seen["action_mask"][action]
    ]
    optimiser = torch.optim.Adam(network.parameters(), LEARNING_RATE)
    for _ in range(EPOCHS if examples else 0):
        for batch in torch.randperm(len(examples)).split(BATCH):
            observations, actions = zip(*(examples[index] for index in batch.tolist()), strict=True)
            joined = {
                key: torch.from_numpy(np.concatenate([seen[key] for seen in observations]))
                for key in shapes
            }
            loss = -network.evaluate_actions(joined, torch.tensor(actions))[1].mean()
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()


def _packed(seen: Observation, shapes: dict[str, tuple[int, ...]]) -> Observation:
    """As a batch of one from `RowBuffer`. The envs of a mix may lack some robots, or the extras."""
    legal = np.flatnonzero(seen["action_mask"][:-1])
    packed = {}
    for key, shape in shapes.items():
        whole = np.zeros(shape, seen[key].dtype if key in seen else np.float32)
        if key in seen:
            whole[: len(seen[key])] = seen[key]
        packed[key] = whole[legal] if key in TABLES else whole[None]
    return packed
