"""Envs with every option, from the soak's random cases and from a fixed list."""

from itertools import count
from pathlib import Path

import gymnasium as gym
import soak

import rmfs_gym

# ROW_OF_PODS, with a replenishment station and a charger. Pod i stands at x = i + 1.
SHOP = ("..............", ".PPPPPPPPPPPPC", "..............", "######bS###bR#")
LITTLE = {"aisles": 3, "cross_aisles": 1, "stations": 2, "robots": 4, "orders": 14, "skus": 40}
OPTIONS = {
    "objectives": {
        "backlog": 3,
        "order_rate": 400,
        "due_in": 90,
        "rush_share": 0.3,
        "cost_per_robot_hour": 2,
        "cost_per_order_hour": 3,
        "cost_per_late_hour": 20,
    },
    "stock": {
        "bundle_size": 3,
        "skus_per_pod": 2,
        "initial_fill": 0.3,
        "mean_quantity": 3,
        "unit_time": 1,
        "pack_time": 4,
    },
    "storage": {"pod_fill": 0.8, "storage_rule": "policy", "station_to_station": False},
    "motion": {"acceleration": 0.8, "turn_time": 0.7, "loaded_speed": 1, "conflict_free": True},
    "upkeep": {
        "battery_time": 300,
        "charge_time": 60,
        "charge_rule": "policy",
        "failure_interval": 150,
        "repair_time": 30,
    },
}
EVERYTHING = LITTLE | {name: value for group in OPTIONS.values() for name, value in group.items()}
DAY = {
    "order_rate": [(60, 600), (150, 0), (90, 200)],
    "shifts": [[(0, 100), (180, 400)], [(40, 250)]],
    "pick_time": [7, 13],
    "idle_rule": "policy",
    "storage_rule": "any",
    "settle_up": True,
}
WHOLE_DAY = EVERYTHING | DAY | {"robot_size": 0.8}
# Every option at once, which random cases never have.
FULL_CASES = (
    EVERYTHING,
    WHOLE_DAY,
    WHOLE_DAY | {"candidates": 3, "order_rule": "policy", "pod_rule": "policy", "buffer": 1},
    WHOLE_DAY | {"demand": soak.Waves(14), "observation": "entities", "planning_window": 8},
)


def random_keywords(seed, folder):
    """The first of this seed's cases that can be served."""
    for attempt in count(1_000_000 + 100 * seed):
        keywords = soak.Case(attempt, Path(folder)).keywords
        try:
            gym.make("RMFS-v0", **keywords)
        except rmfs_gym.InputError:
            assert attempt % 100 < 20, "nearly all cases are refused"
        else:
            return keywords


def any_action(observation, generator):
    """Legal, illegal and waiting actions, a third each."""
    mask = observation["action_mask"]
    legal = mask.nonzero()[0]
    return int(
        (generator.integers(len(mask)), generator.choice(legal), legal[-1])[generator.integers(3)]
    )


def shop(orders, robot_pods, rows=SHOP, stock=None, fields=None, **keywords):
    """Robots drive 1 m/s. Unless `stock` says otherwise, pod i holds SKU i."""
    floor = rmfs_gym.Floor(rows)
    stock = stock or [[pod] for pod in range(len(floor.pod_cells))]
    names = rmfs_gym.Constants.names()
    constants = rmfs_gym.Constants(speed=1, **{k: v for k, v in keywords.items() if k in names})
    instance = rmfs_gym.Instance(
        floor, stock, orders, robot_pods, constants=constants, **fields or {}
    )
    return gym.make(
        "RMFS-v0", instance=instance, **{k: keywords[k] for k in keywords.keys() - names}
    )
