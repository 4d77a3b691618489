"""EnvPool's envs, which are written in C++. This file needs neither rmfs-gym nor Numba."""

import envpool
import gymnasium as gym
import numpy as np
from timing import Stepper

BURST = 10


def pool(env_id: str, envs: int) -> Stepper:
    """On one thread. Actions are drawn beforehand, and the pool resets by itself."""
    gym.logger.min_level = gym.logger.ERROR  # it warns about the precision of its spaces
    env = envpool.make_gymnasium(env_id, num_envs=envs, num_threads=1, seed=0)
    actions = [np.stack([env.action_space.sample() for _ in range(envs)]) for _ in range(BURST)]
    env.reset()

    def burst() -> int:
        for action in actions:
            env.step(action)
        return BURST * envs

    return burst
