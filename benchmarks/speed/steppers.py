"""Loops that step an env with random legal actions, resets and the choice of actions included."""

import logging
from typing import Any

import gymnasium as gym
import numba
import numpy as np
from timing import Stepper

import rmfs_gym  # noqa: F401 (registers the ids)

PLAIN, CONFLICT_FREE, FLAT = "RMFS-v0", "RMFS-Bidirectional-v0", "RMFS-Flat-v0"
INTEGRATED, OPERATIONS, DAY = "RMFS-Integrated-v0", "RMFS-Operations-v0", "RMFS-Day-v0"
BURST, BATCH_BURST = 200, 10

# Random actions overfill the table, and the env would say so.
logging.getLogger("rmfs_gym").setLevel(logging.ERROR)


@numba.njit
def random_legal(mask: np.ndarray) -> int:
    """`Discrete.sample(mask)` takes longer than the steps that are to be timed."""
    count = 0
    for action in range(len(mask)):
        count += mask[action] != 0
    left, action = int(np.random.random() * count), 0
    while action < len(mask) - 1 and (left or not mask[action]):
        left -= mask[action] != 0
        action += 1
    return action


@numba.njit
def random_legal_batch(masks: np.ndarray) -> np.ndarray:
    actions = np.empty(len(masks), np.int64)
    for member in range(len(masks)):
        actions[member] = random_legal(masks[member])
    return actions


@numba.njit
def random_batch(actions: int, envs: int) -> np.ndarray:
    return (np.random.random(envs) * actions).astype(np.int64)


def single(env_id: str, **keywords: Any) -> Stepper:
    env = gym.make(env_id, **keywords)
    observation, _ = env.reset(seed=0)
    has_mask, drawn = isinstance(observation, dict), random_batch(env.action_space.n, BURST)

    def burst() -> int:
        nonlocal observation
        for step in range(BURST):
            action = random_legal(observation["action_mask"]) if has_mask else drawn[step]
            observation, _, terminated, *_ = env.step(action)
            if terminated:
                observation, _ = env.reset()
        return BURST

    return burst


def batch(env_id: str, envs: int, **keywords: Any) -> Stepper:
    env = gym.make_vec(env_id, num_envs=envs, **keywords)
    observation, _ = env.reset(seed=0)
    has_mask, choices = isinstance(observation, dict), int(env.single_action_space.n)

    def burst() -> int:
        nonlocal observation
        for _ in range(BATCH_BURST):
            if has_mask:
                actions = random_legal_batch(observation["action_mask"])
            else:
                actions = random_batch(choices, envs)
            observation = env.step(actions)[0]
        return BATCH_BURST * envs

    return burst


def cartpole() -> Stepper:
    """Without wrappers, and with actions drawn beforehand, which favours it."""
    env = gym.make("CartPole-v1").unwrapped
    env.reset(seed=0)
    actions = [env.action_space.sample() for _ in range(BURST)]

    def burst() -> int:
        for action in actions:
            if env.step(action)[2]:
                env.reset()
        return BURST

    return burst
