"""Your own network, trained on the batched env. Usage: python FILE [STEPS]"""

import sys

import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

import rmfs_gym
from rmfs_gym.agents import ShapedReward


class RowScores(BaseFeaturesExtractor):
    """One small network scores every row of the table, and another scores waiting."""

    def __init__(self, space):
        super().__init__(space, features_dim=space["action_mask"].n)
        self.row = nn.Sequential(
            nn.Linear(space["tasks"].shape[1], 32), nn.Tanh(), nn.Linear(32, 1)
        )
        self.wait = nn.Linear(space["context"].shape[0], 1)

    def forward(self, observation):
        rows = self.row(4 * observation["tasks"]).squeeze(-1)
        return torch.cat([rows, self.wait(observation["context"])], dim=1)


class ScoresAsLogits(MaskableMultiInputActorCriticPolicy):
    def _build(self, lr_schedule):
        super()._build(lr_schedule)
        self.action_net = nn.Identity()


network = {
    "features_extractor_class": RowScores,
    "share_features_extractor": False,
    "net_arch": {"pi": [], "vf": [64]},
}
env = ShapedReward(rmfs_gym.make_sb3_vec_env("RMFS-v0", num_envs=32))
model = MaskablePPO(
    ScoresAsLogits, env, 3e-3, n_steps=64, batch_size=512, n_epochs=3, policy_kwargs=network, seed=0
)
model.learn(int(sys.argv[1]) if len(sys.argv) > 1 else 200_000)


def trained(observation):
    mask = observation["action_mask"].astype(bool)
    return int(model.predict(observation, action_masks=mask, deterministic=True)[0])


policies = {"regret": "regret", "nearest": "nearest", "mine": trained}
print(rmfs_gym.compare(policies, episodes=5, seed=100))
