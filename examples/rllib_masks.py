"""RLlib's PPO with action masks. Usage: python FILE [ITERATIONS]"""

import sys

import gymnasium as gym
import ray
import torch
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.core.rl_module.torch import TorchRLModule
from ray.tune.registry import register_env
from torch import nn


def mlp(inputs):
    return nn.Sequential(nn.Linear(inputs, 32), nn.Tanh(), nn.Linear(32, 1))


class MaskedRowScorer(TorchRLModule, ValueFunctionAPI):
    def setup(self):
        context = self.observation_space["context"].shape[0]
        self.row = mlp(self.observation_space["tasks"].shape[1])
        self.wait, self.value = mlp(context), mlp(context)

    def _forward(self, batch, **kwargs):
        observation = batch[Columns.OBS]
        rows = self.row(4 * observation["tasks"]).squeeze(-1)
        logits = torch.cat([rows, self.wait(observation["context"])], dim=-1)
        return {
            Columns.ACTION_DIST_INPUTS: logits.masked_fill(observation["action_mask"] == 0, -1e9)
        }

    def compute_values(self, batch, embeddings=None):
        return self.value(batch[Columns.OBS]["context"]).squeeze(-1)


if __name__ == "__main__":
    ray.init(include_dashboard=False)
    # With strict=True, an action that the mask forbids would raise an error.
    register_env("rmfs", lambda _: gym.make("rmfs_gym:RMFS-v0", orders=50, strict=True))
    algorithm = (
        PPOConfig()
        .environment("rmfs")
        .env_runners(num_env_runners=0)
        .rl_module(rl_module_spec=RLModuleSpec(module_class=MaskedRowScorer))
        .training(lr=3e-3, train_batch_size_per_learner=2048, minibatch_size=256, num_epochs=4)
        .build_algo()
    )
    for iteration in range(int(sys.argv[1]) if len(sys.argv) > 1 else 20):
        episodes = algorithm.train()["env_runners"]
        print(f"iteration {iteration}: mean cost {-episodes['episode_return_mean']:.2f} EUR")
    algorithm.stop()
