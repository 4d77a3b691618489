"""Small cases and loops that several test files share."""

import os
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np

import rmfs_gym

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
SMALL = {"orders": 12, "stations": 2, "robots": 4, "aisles": 3, "cross_aisles": 1}
SMALL_FLAGS = "--orders 12 --stations 2 --robots 4 --aisles 3 --cross-aisles 1"

# A one-way ring. The spare pod lets two robots run conflict-free.
RING = ("+<<+#", "vPP^#", "+>>+P", "#bS##")
# Pod i stands at x = i + 1. Its round trip is |x - 6| + |x - 7| + 5 metres.
ROW_OF_PODS = ("..............", ".PPPPPPPPPPPP.", "..............", "######bS######")


def tiny_env(rows, orders, robot_pods, stock=None, releases=(), **keywords):
    """Robots drive 1 m/s. Unless `stock` says otherwise, pod i holds SKU i."""
    floor = rmfs_gym.Floor(rows)
    stock = stock or [[pod] for pod in range(len(floor.pod_cells))]
    instance = rmfs_gym.Instance(floor, stock, orders, robot_pods, releases)
    return gym.make("RMFS-v0", instance=instance, speed=1.0, **keywords)


def play(env, policy="nearest", seed=0, **parameters):
    """The result and the schedule, which the checker must accept."""
    result = rmfs_gym.run_episode(env, rmfs_gym.make_policy(policy, **parameters), seed)
    schedule = env.unwrapped.schedule()
    assert rmfs_gym.check_schedule(schedule) == []
    return result, schedule


def robot_of_pod(schedule):
    return {pick["pod"]: pick["robot"] for pick in schedule["picks"]}


def random_legal(observation, generator):
    return int(generator.choice(np.flatnonzero(observation["action_mask"])))


def decisions(env, seed=0):
    """Plays an episode at random, and yields each observation before it acts."""
    generator, observation = np.random.default_rng(seed), env.reset(seed=seed)[0]
    while env.is_running:
        yield observation
        table = observation if isinstance(observation, dict) else env.features()
        observation = env.step(random_legal(table, generator))[0]


def same_observation(first, second):
    return first.keys() == second.keys() and all(np.array_equal(first[k], second[k]) for k in first)


def python(*arguments, cwd=None, **environment):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
