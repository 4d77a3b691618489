"""Each number that a user may give is refused just outside its range, which the error states."""

import math
import re
from functools import partial

import gymnasium as gym
import pytest
from helpers import ROW_OF_PODS, SMALL, tiny_env

import rmfs_gym
from rmfs_gym import InputError, make_policy
from rmfs_gym.evaluation.reproduction.study import Study

INF = math.inf


def view():
    env = tiny_env(ROW_OF_PODS, [[2], [5], [9]], [0, 1, 3, 4]).unwrapped
    env.reset(seed=0)
    return env.view


def learner(make_envs, steps, seed, num_envs):
    yield make_envs(num_envs, "sync")


def sync_envs(num_envs):
    report = rmfs_gym.benchmark_learner(partial(learner, num_envs=num_envs), runs=1, **SMALL)
    raise InputError(*(error for runs in report.failures.values() for error in runs.values()))


def policy(name, extra=None):
    def make(**parameters):
        if extra:
            pytest.importorskip(extra)
        return make_policy(name, **parameters)

    return make


def episode(**keywords):
    return rmfs_gym.run_episode(rmfs_gym.RMFSEnv(**SMALL), "nearest", **keywords)


compare = partial(rmfs_gym.compare, ["nearest"], episodes=2, **SMALL)
batch = partial(gym.make_vec, "RMFS-v0", num_envs=2, **SMALL)
sizes = {"episodes": 4, "solver_episodes": 1, "memetic_episodes": 0}
study = partial(Study, **sizes, seed=0, quick=True, methods=("fifo",), fit={})
LIMITS = [
    (policy("rollout"), "budget", 1, 10**9),
    (policy("rollout"), "seed", 0, 2**32 - 1),
    (policy("memetic"), "time_limit", 0, 1e9),
    (policy("memetic"), "population", 2, 100_000),
    (policy("memetic"), "mutation", 0, 1),
    (policy("memetic"), "elite", 1, 33),
    (policy("memetic"), "idle_generations", 1, INF),
    (policy("qin"), "period", 0, 3600),
    (policy("lookahead"), "tree_size", 1, 1000),
    (policy("regret"), "k", 1, INF),
    (policy("lkh", "elkai"), "trials", 1, 10**6),
    (policy("pyvrp", "pyvrp"), "iterations", 1, 10**6),
    (episode, "warm_up", 0, 1e9),
    (episode, "max_episode_steps", 1, INF),
    (compare, "max_episode_steps", 1, INF),
    (compare, "seed", 0, 2**32 - 2),
    (batch, "threads", 1, INF),
    (batch, "max_episode_steps", 1, 2**62),
    (partial(rmfs_gym.benchmark_learner, learner), "steps", 1, 10**15),
    (partial(rmfs_gym.benchmark_learner, learner), "runs", 1, 1000),
    (sync_envs, "num_envs", 1, 2**16),
    (study, "solver_episodes", 1, 4),
    (study, "memetic_episodes", 0, 4),
    (lambda station: view().loaded_distances(0, station), "station", 0, 0),
    (lambda robot: view().robot_time(robot, 0), "robot", 0, 3),
    (lambda pod: view().skus_on(pod), "pod", 0, 11),
    (lambda row: view().task_time(row), "row", 0, 2),
    (lambda row: view().move_target(row), "row", 0, 2),
]


@pytest.mark.parametrize(("call", "name", "least", "most"), LIMITS, ids=[n for _, n, *_ in LIMITS])
def test_a_number_out_of_range_is_refused_with_the_range(call, name, least, most):
    for value in {least - 1, most + 1} - {INF}:
        with pytest.raises(InputError, match=f"{name} must be") as refusal:
            call(**{name: value})
        stated = re.search(r"(?:from (\S+) to|at least) (\S+), not", str(refusal.value)).groups()
        bounds = [float(text.replace(",", "")) for text in stated if text]
        assert bounds == [bound for bound in map(float, (least, most)) if bound < INF]
