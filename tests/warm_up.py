"""Compiles what most tests need, once, so that parallel workers find it in the cache."""

import conftest  # noqa: F401 (the tests' compiler settings, which the cache is keyed on)
import gymnasium as gym

import rmfs_gym
from rmfs_gym.registration import IDS

for env_id in IDS:
    rmfs_gym.run_episode(gym.make(env_id, orders=12), rmfs_gym.make_policy("nearest"), seed=0)
    gym.make_vec(env_id, orders=12).reset(seed=0)
