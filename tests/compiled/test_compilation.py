"""The cache of compiled code, and running without the compiler."""

import shutil
from concurrent.futures import ThreadPoolExecutor

from helpers import ROOT, python

EPISODES = """
import hashlib, gymnasium as gym, rmfs_gym
for env_id, name in [("RMFS-v0", "regret"), ("RMFS-v0", "lookahead"),
                     ("RMFS-Bidirectional-v0", "learned"), ("RMFS-Integrated-v0", "integrated")]:
    env = gym.make(env_id, orders=14, robots=6, aisles=2, cross_aisles=1, pick_time_cv=0.3,
                   order_rate=900)
    policy, digest = rmfs_gym.make_policy(name), hashlib.sha256()
    observation, done = env.reset(seed=1)[0], False
    policy.reset(env)
    while not done:
        observation, reward, done, _, info = env.step(policy(observation))
        digest.update(b"".join(part.tobytes() for part in observation.values()))
    print(name, float(info["cost"]), digest.hexdigest())
print(gym.make_vec("RMFS-v0", num_envs=2, aisles=2, cross_aisles=1).reset(seed=0)[0]["tasks"].sum())
"""
DRAW = """
import numpy, rmfs_gym.sim.instances.random as module
from rmfs_gym.sim.instances.random import RANDOM
seed = module.following_seed(numpy.zeros(1, RANDOM)[0], 1)
print(seed, sum(module.following_seed.stats.cache_hits.values()))
"""


def test_results_are_equal_without_the_compiler():
    plain = python("-W", "error", "-c", EPISODES, NUMBA_DISABLE_JIT="1")
    assert plain == python("-c", EPISODES)


def test_cache_serves_parallel_workers_and_follows_edits(tmp_path):
    package = tmp_path / "rmfs_gym"
    shutil.copytree(ROOT / "rmfs_gym", package, ignore=shutil.ignore_patterns("__pycache__"))

    def draw(_=None, **environment):
        environment = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | environment
        return python("-B", "-c", DRAW, cwd=tmp_path, **environment).split()

    with ThreadPoolExecutor() as pool:
        (seed,) = {seed for seed, _ in pool.map(draw, range(3))}
    assert draw() == [seed, "1"]
    assert not list(package.rglob("*.nbi"))

    # An edit to another file of the simulator, which Numba alone would miss.
    with (package / "sim" / "tasks.py").open("a") as file:
        file.write("# edited\n")
    assert draw() == [seed, "0"]

    (tmp_path / "a-file").touch()
    unwritable = {"NUMBA_CACHE_DIR": str(tmp_path / "a-file"), "TMPDIR": str(tmp_path)}
    assert [draw(**unwritable), draw(**unwritable)] == [[seed, "0"], [seed, "1"]]
