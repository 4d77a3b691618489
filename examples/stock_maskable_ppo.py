"""Stock MaskablePPO, which needs nothing of ours but the id. Usage: python FILE [STEPS]

Its flat network learns slowly and fits one size only: own_network.py shows a better one.
"""

import sys

import gymnasium as gym
from sb3_contrib import MaskablePPO

# A learner that discounts would learn to wait.
env = gym.make("rmfs_gym:RMFS-v0", allow_wait=False)
model = MaskablePPO("MultiInputPolicy", env, n_steps=256, seed=0)
model.learn(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000)


def trained(observation: dict) -> int:
    mask = observation["action_mask"].astype(bool)
    return int(model.predict(observation, action_masks=mask, deterministic=True)[0])


import rmfs_gym  # noqa: E402 (only for the comparison)

mine = rmfs_gym.make_policy(trained, rules={"allow_wait": False})
print(rmfs_gym.compare({"regret": "regret", "stock ppo": mine}, episodes=3, seed=100))
