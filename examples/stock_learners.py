"""Stable-Baselines3's PPO and DQN on the flat observation. Usage: python FILE [STEPS]

Each has the form that the benchmark of learning takes, on any id:

    rmfs-gym benchmark --learner stock_learners:dqn
"""

import sys

import torch
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import ConstantSchedule

import rmfs_gym
from rmfs_gym.agents import ShapedReward

FLAT = {"observation": "flat", "allow_wait": False}  # as in RMFS-Flat-v0


def ppo(make_envs, steps, seed):
    envs = ShapedReward(make_envs(num_envs=64, vectorization_mode="sb3", **FLAT))
    settings = {"n_steps": 32, "batch_size": 256, "n_epochs": 2, "gamma": 0.97, "gae_lambda": 0.8}
    # Without the entropy bonus, it soon takes row 0 every time, and learns no more.
    yield from learn(PPO("MlpPolicy", envs, ent_coef=0.03, seed=seed, **settings), steps, 1.2e-3)


def dqn(make_envs, steps, seed):
    envs = ShapedReward(make_envs(num_envs=64, vectorization_mode="sb3", **FLAT))
    settings = {"buffer_size": 200_000, "batch_size": 512, "train_freq": 2, "n_steps": 5}
    settings |= {"exploration_initial_eps": 0.3, "exploration_final_eps": 0.3}
    yield from learn(DQN("MlpPolicy", envs, gamma=0.9, seed=seed, **settings), steps, 1e-3)


def default_ppo(make_envs, steps, seed):
    """With its default settings, and the plain reward."""
    envs = make_envs(num_envs=1, vectorization_mode="sb3", **FLAT)
    yield from learn(PPO("MlpPolicy", envs, seed=seed), steps)


def learn(model, steps, first_rate=None):
    """Yields the network every 2,048 steps. A learning rate that is given falls to 0."""
    torch.set_num_threads(1)
    model.set_logger(Logger(None, []))
    yield model.policy
    while model.num_timesteps + 2048 <= steps:
        if first_rate:
            model.lr_schedule = ConstantSchedule(first_rate * (1 - model.num_timesteps / steps))
        yield model.learn(2048, reset_num_timesteps=False).policy


if __name__ == "__main__":

    def make_envs(num_envs, vectorization_mode, **rules):
        return rmfs_gym.make_sb3_vec_env("RMFS-v0", num_envs, **rules)

    steps = int(float(sys.argv[1])) if len(sys.argv) > 1 else 1_000_000
    policies = {name: name for name in ("nearest", "regret", "priority")}
    for learner in (ppo, dqn):
        *_, policies[f"stock {learner.__name__}"] = learner(make_envs, steps, seed=0)
    print(rmfs_gym.compare(policies, episodes=30 if steps > 10_000 else 2, seed=100, workers=1))
