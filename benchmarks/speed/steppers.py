"""Loops that step an env with random legal actions, resets and the choice of actions included."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import gymnasium as gym
import numba
import numpy as np

import rmfs_gym  # noqa: F401 (registers the ids)

# Takes some steps, and returns how many.
Stepper: TypeAlias = Callable[[], int]

BURST = 200
ROUND_SECONDS = 0.15


def rate(stepper: Stepper, clock: Callable[[], float] = time.perf_counter) -> float:
    """Steps per second, over one round."""
    began, steps = clock(), 0
    while clock() - began < ROUND_SECONDS:
        steps += stepper()
    return steps / (clock() - began)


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


def _masked(env: Any) -> Stepper:
    def reset() -> Any:
        first = env.reset()
        return first[0] if isinstance(first, tuple) else first

    observation = reset()

    def burst() -> int:
        nonlocal observation
        for _ in range(BURST):
            observation, _, terminated, *_ = env.step(random_legal(observation["action_mask"]))
            if terminated:
                observation = reset()
        return BURST

    return burst


def _unmasked(env: Any) -> Stepper:
    """Actions are drawn beforehand, which favours these envs."""
    env.reset(seed=0)
    actions = [env.action_space.sample() for _ in range(BURST)]

    def burst() -> int:
        for action in actions:
            if env.step(action)[2]:
                env.reset()
        return BURST

    return burst


def single(env_id: str, **keywords: Any) -> Stepper:
    return _masked(gym.make(env_id, **keywords))


def batch(env_id: str, envs: int, **keywords: Any) -> Stepper:
    env = gym.make_vec(env_id, num_envs=envs, **keywords)
    observation, _ = env.reset(seed=0)

    def burst() -> int:
        nonlocal observation
        for _ in range(10):
            observation = env.step(random_legal_batch(observation["action_mask"]))[0]
        return 10 * envs

    return burst


def cartpole() -> Stepper:
    return _unmasked(gym.make("CartPole-v1").unwrapped)


def rware() -> Stepper:
    import rware  # noqa: F401

    return _unmasked(gym.make("rware-tiny-2ag-v2").unwrapped)


def jssenv() -> Stepper:
    import JSSEnv.envs

    instance = Path(JSSEnv.envs.__file__).parent / "instances" / "ta41"
    return _masked(JSSEnv.envs.JssEnv({"instance_path": str(instance)}))


def jumanji_warehouse(envs: int) -> Stepper:
    """Batched and compiled by JAX, with resets. A step moves all four robots of an env one cell."""
    import jax
    import jumanji
    from jumanji.wrappers import VmapAutoResetWrapper

    env = VmapAutoResetWrapper(jumanji.make("RobotWarehouse-v0"))
    key = jax.random.PRNGKey(0)
    state, _ = jax.jit(env.reset)(jax.random.split(key, envs))
    actions = list(jax.random.randint(key, (10, envs, env.num_agents), 0, 5))
    step = jax.jit(env.step)

    def burst() -> int:
        nonlocal state
        for action in actions:
            state, timestep = step(state, action)
        jax.block_until_ready(timestep)
        return len(actions) * envs

    return burst
