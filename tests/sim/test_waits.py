"""With `wait_rule="station"`, the env waits for a robot just as a policy with a memory would."""

import gymnasium as gym
import numpy as np
import pytest
from cases import shop
from helpers import ROW_OF_PODS, tiny_env

import rmfs_gym

SMALL = {"aisles": 5, "cross_aisles": 2, "orders": 40, "stations": 3, "robots": 5}


def dedicated(wait_rule, seed, **keywords):
    """Robot r serves station r % 3. Returns the schedule, and the stations of each wait."""
    env = gym.make("RMFS-v0", wait_rule=wait_rule, **SMALL, **keywords).unwrapped
    (observation, _), ended, waits = env.reset(seed=seed), False, []
    while not ended:
        view, mask = env.view, observation["action_mask"]
        stations = np.where(view.tasks.legal, view.tasks.station, -1)
        own = np.flatnonzero(stations == view.robot % 3)
        action = own[0] if len(own) else view.wait_action if mask[-1] else mask.argmax()
        waits.append((view.robot, set(stations) - {-1} if action == view.wait_action else None))
        observation, _, ended, _, _ = env.step(action)
    return env.schedule(), waits


def news(waits):
    """Without the waits that turn down nothing new since the robot's last task."""
    known, kept = {}, []
    for robot, stations in waits:
        if stations is None or not stations <= known.get(robot, set()):
            kept.append((robot, stations))
            known[robot] = set() if stations is None else known.get(robot, set()) | stations
    return kept


@pytest.mark.parametrize("keywords", [{}, {"pod_rule": "policy", "conflict_free": True}])
@pytest.mark.parametrize("seed", range(3))
def test_the_same_episode_takes_fewer_waits(seed, keywords):
    usual, usual_waits = dedicated("change", seed, **keywords)
    brief, brief_waits = dedicated("station", seed, **keywords)
    assert rmfs_gym.check_schedule(brief) == []
    assert (brief["picks"], brief["robots"]) == (usual["picks"], usual["robots"])
    assert brief_waits == news(usual_waits) != usual_waits


def test_a_robot_that_turns_everything_down_is_asked_when_nothing_else_can_happen():
    env = gym.make("RMFS-v0", wait_rule="station", **SMALL)

    def idler(observation):
        return int(np.flatnonzero(observation["action_mask"])[-1])

    first, again = (rmfs_gym.run_episode(env, idler, 2) for _ in range(2))
    assert (first.orders, first.decisions) == (40, again.decisions)


def test_a_robot_that_waits_is_asked_again_when_an_order_starts():
    """Robot 0 picks pod 5's line until 14 s, and stays for pod 5's next, which has just started."""
    stock = [[pod] if pod != 5 else [5, 12] for pod in range(12)]
    env = tiny_env(
        ROW_OF_PODS, [[5], [9], [12]], [5, 0], stock, order_capacity=2, order_rule="fifo"
    )
    env.reset(seed=0)
    view = env.unwrapped.view
    env.step(view.tasks.pod.tolist().index(5))
    env.step(view.wait_action)
    assert (view.robot, view.time) == (1, 14)


def test_a_robot_that_waited_is_asked_again_when_another_has_charged():
    rows = (ROW_OF_PODS[0], ".PPPPPPPPPPPPC", *ROW_OF_PODS[2:])
    fields, battery = {"releases": [0, 60]}, {"battery_time": 60, "charge_time": 300}
    env = shop([[0], [3]], [5, 0], rows, fields=fields, **battery).unwrapped
    env.reset(seed=0)
    env.step(env.view.wait_action)
    env.step(0)  # robot 1 takes the first order, after which it must charge
    assert (env.view.time, env.view.robot) == (60, 0)
    charged = env.view.robots.free_at[1]
    env.step(env.view.wait_action)
    assert (env.view.time, env.view.robot) == (charged, 0)
