"""`rollout` where chance has a part, so that it decides on sampled futures."""

import gymnasium as gym
import numpy as np
from helpers import SMALL

from rmfs_gym import generate_instance, make_policy, run_episode


def costs(env, policy, seeds):
    return np.array([run_episode(env, policy, seed).cost for seed in seeds])


def test_sampling_takes_the_cheaper_action():
    # With so little noise, a few futures tell which action is better.
    env, seeds = gym.make("RMFS-v0", **SMALL, pick_time_cv=0.01), range(12)
    search = make_policy("rollout", base="priority", budget=1000)
    gaps = costs(env, search, seeds) / costs(env, "priority", seeds) - 1
    assert gaps.mean() < -0.01 and (gaps < 0).sum() > 2 * (gaps > 0).sum()


def test_without_a_budget_it_charges_when_its_base_does():
    upkeep = {"battery_time": 300, "charge_time": 40, "charge_rule": "policy", "chargers": 2}
    env = gym.make("RMFS-v0", **SMALL | {"orders": 30}, **upkeep, pick_time_cv=0.3)
    base = run_episode(env, "priority", 0)
    search = run_episode(env, make_policy("rollout", base="priority", budget=1), 0)
    assert base.charges > 0 and (search.cost, search.charges) == (base.cost, base.charges)


def test_a_search_among_drawn_orders_is_blind_to_the_unreleased_ones():
    env = gym.make("RMFS-v0", **SMALL | {"orders": 40}, order_rate=900).unwrapped
    observation, _ = env.reset(seed=3)
    base, actions = make_policy("priority"), []
    base.reset(env)
    while len(env.view.orders) < 40:
        twins = [env.fork(seed) for seed in (1, 2)]
        assert twins[0].instance.releases != twins[1].instance.releases
        actions.append([base(observation)])
        for twin in twins:
            search = make_policy("rollout", base="priority", budget=1500)
            search.reset(twin)
            actions[-1].append(search(observation))
        observation = env.step(actions[-1][0])[0]
    own, one, other = np.transpose(actions)
    assert (one == other).all()
    assert (one != own).any(), "the search never left its base, so it may not have run"


def test_with_fixed_orders_still_to_come_the_base_plays_and_that_is_said_once(caplog):
    instance = generate_instance(0, **SMALL, order_rate=200)
    env = gym.make("RMFS-v0", instance=instance)
    run_episode(env, make_policy("rollout", base="priority", budget=20), 0)
    assert caplog.text.count("cannot redraw fixed orders") == 1
