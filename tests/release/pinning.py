"""Records episodes for test_release.py. Run it with the release that is to be pinned:

python tests/release/pinning.py 0.2.0
"""

import gzip
import json
import pickle
import sys
import zlib
from pathlib import Path

import gymnasium as gym
import numpy as np

import rmfs_gym

IDS = ("RMFS-v0", "RMFS-Bidirectional-v0", "RMFS-Integrated-v0")
SMALL = {"orders": 24, "stations": 2, "robots": 6, "aisles": 3, "cross_aisles": 1}
WALLED = ("+<<<<<+####", "vPPPPP^####", "vPP#PP^####", "+>>>>>+>>>>", "##b^#######", "##bS#######")
VARIANTS = (
    ("random", SMALL | {"pick_time_cv": 0.4, "order_rate": 300}),
    ("nearest", {"orders": 40}),
    ("fifo", SMALL | {"order_rule": "fifo", "buffer": 1, "dispatch_period": 4}),
    ("paper", SMALL | {"order_rule": "nearby", "sku_skew": 1.0, "conflict_free": True}),
    ("random", SMALL | {"mean_lines": 6, "max_lines": 30, "max_tasks": 8, "orders": 10}),
    ("nearest", SMALL | {"pod_rule": "policy", "skus": 12, "lift_time": 0, "lines": 60}),
    ("ssia", SMALL | {"pod_rule": "auction", "robots": 12}),
    ("lookahead", SMALL | {"pod_rule": "auction", "order_rate": 200}),
    ("regret", {"orders": 60, "pod_rule": "auction"}),
    ("regret-replan", SMALL | {"pod_rule": "auction", "pick_time_cv": 0.3}),
    ("learned", {"orders": 40, "pod_rule": "auction"}),
    ("ppo", SMALL | {"pod_rule": "auction"}),
    ("integrated", {"orders": 30, "order_rule": "policy", "pod_rule": "policy"}),
    ("qin", SMALL | {"orders": 8, "pod_rule": "policy", "dispatch_period": 3.0}),
    ("random", {"floor": WALLED}),
)
CASES = {"0.1.0": [(env_id, *variant) for env_id in IDS for variant in VARIANTS]}
STOCKED = SMALL | {"bundle_size": 3, "mean_quantity": 2, "sku_skew": 0.8, "skus_per_pod": 3}
DUE = {"due_in": 200, "rush_share": 0.3, "cost_per_late_hour": 9, "cost_per_order_hour": 1}
CASES["0.2.0"] = [
    ("RMFS-Operations-v0", "priority", {"orders": 250, "backlog": 40, "battery_time": 700}),
    ("RMFS-Operations-v0", "random", SMALL | {"failure_interval": 300, "pick_time_cv": 0.5}),
    ("RMFS-Operations-v0", "nearest", SMALL | {"order_rate": 300, "due_in": 100}),
    ("RMFS-v0", "regret", STOCKED | DUE | {"storage_rule": "turnover", "pod_fill": 0.8}),
    ("RMFS-v0", "random", STOCKED | {"storage_rule": "random", "observation": "entities"}),
    ("RMFS-v0", "paper", SMALL | {"acceleration": 0.5, "backlog": 5, "allow_wait": False}),
    ("RMFS-Bidirectional-v0", "ssia", SMALL | {"turn_time": 2, "storage_rule": "nearest"}),
    ("RMFS-Integrated-v0", "priority", STOCKED | DUE | {"station_to_station": False}),
]
MOVING = {"acceleration": 0.7, "turn_time": 0.8, "loaded_speed": 0.9}
WEARING = {"battery_time": 500, "charge_time": 90, "failure_interval": 400, "repair_time": 40}
NOISY = {"pick_time_cv": 0.4, "order_rate": 250, "hide_unreleased": True}
OPTIONS = (
    ("priority", SMALL),
    ("random", SMALL | NOISY | DUE | {"backlog": 6, "cost_per_robot_hour": 2}),
    ("priority", STOCKED | DUE | {"unit_time": 1.5, "pack_time": 4, "put_time": 7}),
    ("nearest", SMALL | {"pod_fill": 0.7, "storage_rule": "manhattan", "max_tasks": "auto"}),
    ("priority", SMALL | MOVING | {"pod_fill": 0.8, "storage_rule": "policy", "buffer": 2}),
    ("priority", SMALL | WEARING | {"charge_rule": "policy", "allow_wait": False}),
    ("random", STOCKED | MOVING | WEARING | NOISY | {"observation": "entities", "orders": 12}),
    ("regret-replan", STOCKED | WEARING | {"pod_rule": "auction", "conflict_free": True}),
    ("fifo", SMALL | NOISY | {"failure_interval": 200, "fork": 77}),
)
CASES["0.2.0-options"] = [(i, *case) for i in (*IDS, "RMFS-Operations-v0") for case in OPTIONS]


def make(env_id, keywords):
    if "floor" not in keywords:
        return gym.make(env_id, **keywords)
    stock = [[pod, (pod + 4) % 9] for pod in range(9)]
    orders = [[n % 9, (n + 1 + n % 3) % 9] for n in range(20)]
    instance = rmfs_gym.Instance(rmfs_gym.Floor(keywords["floor"]), stock, orders, [0, 4, 8])
    return gym.make(env_id, instance=instance)


def checksum(observation):
    parts = [f"{name}{part.shape}{part.dtype}".encode() for name, part in observation.items()]
    return zlib.crc32(b"".join(parts + [part.tobytes() for part in observation.values()]))


def record(env_id, name, keywords, seed):
    """`fork` among the keywords is the seed of a fork that plays in place of the env."""
    env = make(env_id, {name: value for name, value in keywords.items() if name != "fork"})
    observation, done, policy = env.reset(seed=seed)[0], False, rmfs_gym.make_policy(name)
    env = env.fork(keywords["fork"]) if "fork" in keywords else env
    policy.reset(env)
    episode = {"first": checksum(observation), "steps": []}
    while not done:
        action = int(policy(observation))
        observation, reward, done, _, info = env.step(action)
        episode["steps"].append([action, reward, checksum(observation)])
    schedule = zlib.crc32(json.dumps(env.unwrapped.schedule()["robots"]).encode())
    return episode | {"info": info, "tracks": schedule}


def play_on(env, steps):
    """The reward and the observation's checksum of each step, for an env or a batch."""
    played = []
    for _ in range(steps):
        observation, reward, *_ = env.step(env.unwrapped.action_masks().argmax(axis=-1))
        played.append([np.asarray(reward).tolist(), checksum(observation)])
    return played


def pickle_envs(folder):
    """Envs in mid-episode, and how they went on."""
    keywords = STOCKED | NOISY | WEARING | {"orders": 20, "aisles": 2}
    envs = {
        "plain": gym.make("RMFS-v0", **SMALL | {"orders": 50}),
        "operations": gym.make("RMFS-Operations-v0", **keywords),
        "batch": gym.make_vec("RMFS-Bidirectional-v0", 2, **SMALL | {"orders": 9}),
    }
    folder.mkdir()
    for name, env in envs.items():
        env.reset(seed=5)
        play_on(env, 9)
        (folder / f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(env)))
        (folder / f"{name}.json").write_text(json.dumps(play_on(env, 25)))


if __name__ == "__main__":
    version, data = sys.argv[1], Path(__file__).parents[1] / "data"
    pickle_envs(data / f"envs-{version.partition('-')[0]}")
    episodes = [
        {"id": env_id, "policy": name, "keywords": keywords, "seed": seed}
        | record(env_id, name, keywords, seed)
        for seed, (env_id, name, keywords) in enumerate(CASES[version])
    ]
    with open(data / f"episodes-{version}.json", "x") as file:
        json.dump(episodes, file, separators=(",", ":"))
