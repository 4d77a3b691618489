"""Records episodes for test_release.py. Run it with the release that is to be pinned:

python tests/release/pinning.py 0.2.0
"""

import json
import sys
import zlib
from pathlib import Path

import gymnasium as gym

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
    env, policy = make(env_id, keywords), rmfs_gym.make_policy(name)
    observation, done = env.reset(seed=seed)[0], False
    policy.reset(env)
    episode = {"first": checksum(observation), "steps": []}
    while not done:
        action = int(policy(observation))
        observation, reward, done, _, info = env.step(action)
        episode["steps"].append([action, reward, checksum(observation)])
    schedule = zlib.crc32(json.dumps(env.unwrapped.schedule()["robots"]).encode())
    return episode | {"info": info, "tracks": schedule}


if __name__ == "__main__":
    version = sys.argv[1]
    episodes = [
        {"id": env_id, "policy": name, "keywords": keywords, "seed": seed}
        | record(env_id, name, keywords, seed)
        for seed, (env_id, name, keywords) in enumerate(CASES[version])
    ]
    with open(Path(__file__).parents[1] / "data" / f"episodes-{version}.json", "x") as file:
        json.dump(episodes, file, separators=(",", ":"))
