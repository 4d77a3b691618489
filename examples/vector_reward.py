"""A reward with one entry for each term of the cost, as multi-objective RL wants it."""

from typing import Any

import gymnasium as gym
import numpy as np

import rmfs_gym

TERMS = [
    f"cost_{term}" for term in ("wages", "distance", "robots", "waiting", "lateness", "settlement")
]


class VectorReward(gym.Wrapper[Any, Any, Any, Any]):
    """Minus what each term has grown by. The entries add up to the env's own reward."""

    reward_space = gym.spaces.Box(-np.inf, 0, (len(TERMS),), np.float64)

    def reset(self, **arguments: Any) -> Any:
        started = self.env.reset(**arguments)
        self._charged = np.zeros(len(TERMS))
        return started

    def step(self, action: Any) -> Any:
        observation, _, terminated, truncated, info = self.env.step(action)
        figures = self.env.unwrapped.figures()
        before, self._charged = self._charged, np.array([figures[term] for term in TERMS])
        return observation, before - self._charged, terminated, truncated, info


if __name__ == "__main__":
    prices = {"cost_per_robot_hour": 1.5, "cost_per_order_hour": 0.5, "cost_per_late_hour": 10}
    env = VectorReward(gym.make("RMFS-v0", order_rate=250, due_in=240, **prices))
    print(f"{'euros':8}" + "".join(f"{term[5:]:>11}" for term in (*TERMS, "cost_total")))
    for name in ("fifo", "nearest"):
        policy = rmfs_gym.make_policy(name)
        observation, _ = env.reset(seed=0)
        policy.reset(env)
        returns, terminated = np.zeros(len(TERMS)), False
        while not terminated:
            observation, rewards, terminated, _, info = env.step(policy(observation))
            returns += rewards
        print(f"{name:8}" + "".join(f"{euros:11.2f}" for euros in (*-returns, info["cost"])))
