"""Tianshou's DQN with action masks. Usage: python FILE [STEPS]"""

import sys

import gymnasium as gym
import numpy as np
import torch
from tianshou.algorithm.modelfree.dqn import DQN, DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OffPolicyTrainerParams
from torch import nn

import rmfs_gym
from rmfs_gym.agents import ShapedReward

ENVS, KEYWORDS = 8, {"orders": 50, "allow_wait": False}


def for_tianshou(env):
    """Tianshou looks for the mask under "mask", and ignores one of any other name."""
    space = gym.spaces.Dict(
        obs=env.observation_space["tasks"], mask=gym.spaces.Box(0, 1, (env.action_space.n,), bool)
    )
    return gym.wrappers.TransformObservation(
        env, lambda seen: {"obs": seen["tasks"], "mask": seen["action_mask"] == 1}, space
    )


class RowValues(nn.Module):
    def __init__(self):
        super().__init__()
        self.row = nn.Sequential(
            nn.Linear(len(rmfs_gym.TaskFeature), 32), nn.Tanh(), nn.Linear(32, 1)
        )

    def forward(self, tasks, state=None, info=None):
        rows = self.row(4 * torch.as_tensor(tasks)).squeeze(-1)
        return nn.functional.pad(rows, (0, 1)), state  # the last value is the wait's


def make_env():
    return for_tianshou(ShapedReward(gym.make("rmfs_gym:RMFS-v0", **KEYWORDS)))


steps = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000
torch.manual_seed(0)
np.random.seed(0)
envs, network = DummyVectorEnv([make_env] * ENVS), RowValues()
envs.seed(1_000_000)
policy = DiscreteQLearningPolicy(model=network, action_space=envs.action_space[0], eps_training=0.3)
dqn = DQN(policy=policy, optim=AdamOptimizerFactory(lr=3e-3), gamma=0.5, target_update_freq=100)
buffer = VectorReplayBuffer(steps, ENVS)
dqn.run_training(
    OffPolicyTrainerParams(
        training_collector=Collector(dqn, envs, buffer, exploration_noise=True),
        max_epochs=1,
        epoch_num_steps=steps,
        collection_step_num_env_steps=8 * ENVS,
        update_step_num_gradient_steps_per_sample=0.05,
        batch_size=128,
        show_progress=False,
        verbose=False,
    )
)
print(f"illegal actions: {buffer.info.illegal_action.sum()}")


@torch.no_grad()
def trained(observation):
    values = network(observation["tasks"])[0].numpy()
    return int(np.where(observation["action_mask"], values, -np.inf).argmax())


print(rmfs_gym.compare({"regret": "regret", "dqn": trained}, episodes=10, seed=100, **KEYWORDS))
