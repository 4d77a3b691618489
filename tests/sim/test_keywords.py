"""Every option with every policy, and every keyword with bad values."""

import math

import gymnasium as gym
import pytest
from cases import EVERYTHING, LITTLE, OPTIONS
from helpers import play

import rmfs_gym
from rmfs_gym.evaluation.policies.names import policy_names

ENGINES = {"lkh": "elkai", "pyvrp": "pyvrp"}
QUICKER = {"memetic": {"idle_generations": 1, "population": 5}, "rollout": {"budget": 30}}
OUT_OF_RANGE = {
    "backlog": (0, 1.5),
    "due_in": (-1,),
    "rush_share": (-0.1, 1.1),
    "rush_due_in": (-1,),
    "cost_per_robot_hour": (-1,),
    "cost_per_order_hour": (-1,),
    "cost_per_late_hour": (-1,),
    "bundle_size": (0, 2.5, 10**12),
    "initial_fill": (-0.1, 1.1),
    "mean_quantity": (0.5,),
    "unit_time": (-1,),
    "pack_time": (-1, 11),
    "replenish_stations": (-1, 0, 1.5, 50),
    "put_time": (-1,),
    "pod_fill": (0, 1.1),
    "storage_rule": ("Nearest", 1),
    "station_to_station": (2,),
    "acceleration": (0, -1),
    "turn_time": (-1,),
    "loaded_speed": (0, -1),
    "battery_time": (0, 2),
    "charge_time": (-1,),
    "chargers": (-1, 0, 1.5, 500),
    "charge_rule": (1,),
    "failure_interval": (0,),
    "repair_time": (-1,),
    "max_tasks": (0, "Auto", 2.5),
    "allow_wait": (2,),
    "hide_unreleased": (2,),
    "observation": (1,),
}


@pytest.mark.parametrize("keyword", OUT_OF_RANGE)
def test_bad_value_is_refused_by_the_name_of_its_keyword(keyword):
    for value in (*OUT_OF_RANGE[keyword], "many", [1], math.nan, math.inf):
        with pytest.raises(rmfs_gym.InputError, match=keyword):
            gym.make("RMFS-v0", **EVERYTHING | {keyword: value})


@pytest.mark.parametrize("name", [name for name in policy_names() if not name.endswith("-v0")])
def test_policy_plays_every_option_and_all_at_once(name):
    pytest.importorskip(ENGINES.get(name, "numpy"))
    rules = rmfs_gym.make_policy(name).rules
    strict = {"allow_wait": False, "hide_unreleased": True, "max_tasks": "auto"}
    for keywords in (*OPTIONS.values(), EVERYTHING, EVERYTHING | strict):
        env = gym.make("RMFS-v0", **LITTLE | keywords | {"orders": 6} | dict(rules))
        result, _ = play(env, name, **QUICKER.get(name, {}))
        assert (result.orders, result.illegal_actions) == (6, 0)


@pytest.mark.parametrize(
    "env_id", ["RMFS-Bidirectional-v0", "RMFS-Integrated-v0", "RMFS-Operations-v0"]
)
def test_every_id_takes_every_option(env_id):
    assert play(gym.make(env_id, **EVERYTHING))[0].orders == EVERYTHING["orders"]


@pytest.mark.parametrize("policy", ["nearest", "regret"])
@pytest.mark.parametrize("env_id", ["RMFS-v0", "RMFS-Bidirectional-v0"])
def test_ample_stock_on_a_full_floor_costs_what_endless_stock_does(env_id, policy):
    envs = [gym.make(env_id, orders=40, **stock) for stock in ({}, {"bundle_size": 1000})]
    endless, ample = (play(env, policy)[0] for env in envs)
    assert (ample.cost, ample.makespan) == (endless.cost, endless.makespan)
    assert ample.stock_level < 0.7


def test_operations_is_only_a_set_of_defaults():
    env = gym.make("RMFS-Operations-v0", orders=30)
    result, _ = play(env)
    view = env.unwrapped.view
    plain = gym.make("RMFS-v0", instance=env.unwrapped.instance, **vars(view.rules))
    assert play(plain)[0].cost == result.cost
