"""Your own dispatching rule, compared with the baselines."""

import numpy as np

import rmfs_gym
from rmfs_gym import TaskFeature


def backlog_aware(observation: dict[str, np.ndarray]) -> int:
    """Take a near pod, but leave for later those that backlog orders could still join."""
    tasks = observation["tasks"]
    score = tasks[:, TaskFeature.EMPTY_DISTANCE] + 0.3 * tasks[:, TaskFeature.BACKLOG_ORDERS]
    return int(np.where(observation["action_mask"][:-1], score, np.inf).argmin())


if __name__ == "__main__":
    policies = {"regret": "regret", "nearest": "nearest", "backlog-aware": backlog_aware}
    print(rmfs_gym.compare(policies, episodes=30))
