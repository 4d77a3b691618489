"""Changing what a dispatcher cannot know yet changes nothing that a policy sees or does.

Two episodes agree on all that is known and differ in what is hidden. They must look alike, and
be played alike, until the first moment at which a difference could show.
"""

import math
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from cases import EVERYTHING, LITTLE, OPTIONS, WHOLE_DAY
from helpers import random_legal, same_observation

import rmfs_gym
from rmfs_gym.env.view import StateView
from rmfs_gym.evaluation.policies.names import policy_names

# `memetic` is labelled offline. The -v0 names are further weights for the same code.
ONLINE = [name for name in policy_names() if name != "memetic" and not name.endswith("-v0")]
ENGINES = {"lkh": "elkai", "pyvrp": "pyvrp"}
LUCK = {"pick_time_cv": 0.5, "order_rate": 300, "hide_unreleased": True}
VIEW = [name for name, member in vars(StateView).items() if isinstance(member, property)]


def on_show(env, observation):
    view = env.unwrapped.view
    members = {name: getattr(view, name) for name in VIEW if not name.startswith("_")}
    tables = {k: v.tobytes() if isinstance(v, np.ndarray) else v for k, v in members.items()}
    return tables | {k: v.tobytes() for k, v in observation.items()} | env.unwrapped.figures()


def watch(env, observation, policy, until=math.inf, most=math.inf):
    """The time of each decision before `until`, all that is on show then, and the action."""
    generator, seen, reward, info, terminated = np.random.default_rng(0), [], 0, {}, False
    if policy:
        policy.reset(env)
    while not terminated and env.unwrapped.view.time < until and len(seen) < most:
        action = policy(observation) if policy else random_legal(observation, generator)
        seen.append(on_show(env, observation) | info | {"action": action, "reward": reward})
        observation, reward, terminated, _, info = env.step(action)
    return seen


def finished(env, observation):
    """Plays on as `watch` does without a policy."""
    generator, terminated = np.random.default_rng(0), False
    while not terminated:
        observation, _, terminated, _, _ = env.step(random_legal(observation, generator))
    return env


def assert_alike(first, second, until):
    """Returns the number of decisions compared."""
    first, second = ([s for s in seen if s["time"] < until - 1e-6] for seen in (first, second))
    for step, (one, other) in enumerate(zip(first, second, strict=False)):
        assert [name for name in one if one[name] != other[name]] == [], f"step {step}"
    assert len(first) == len(second)
    return len(first)


def surprises(schedule):
    """What luck brought, each with the time at which it showed."""
    instance = schedule["instance"]
    pack_time = instance.get("pack_time", 0)
    found = {(max(p["end"] - pack_time, p["start"]), p["end"]) for p in schedule["picks"]}
    for planned, order in zip(instance["orders"], schedule["orders"], strict=True):
        content = {k: v for k, v in planned.items() if k != "pick_times"}
        found.add((order.get("release", planned["release"]), str(content)))
    return found | {(f["start"], f["robot"]) for f in schedule.get("failures", ())}


def first_difference(envs):
    first, second = (surprises(env.unwrapped.schedule()) for env in envs)
    return min((time for time, _ in first ^ second), default=math.inf)


@pytest.mark.parametrize(
    "keywords",
    [
        LITTLE | {"orders": 10},
        LITTLE | {"orders": 8, "order_rule": "policy", "pod_rule": "policy", "conflict_free": True},
        EVERYTHING | {"orders": 4},
        WHOLE_DAY | {"orders": 4, "candidates": 5},
    ],
    ids=["tasks", "integrated", "everything", "day"],
)
def test_at_every_step_another_future_looks_the_same(keywords):
    env = gym.make("RMFS-v0", **LUCK | keywords).unwrapped
    observation, _ = env.reset(seed=0)
    generator, terminated, compared, differed = np.random.default_rng(0), False, 0, 0
    while not terminated:
        seeds = None, int(generator.integers(1000))
        until = first_difference([finished(env.fork(seed), observation) for seed in seeds])
        assert until >= env.view.time
        seen = [watch(env.fork(seed), observation, None, until, most=8) for seed in seeds]
        compared += max(assert_alike(*seen, until) - 1, 0)
        differed += until < math.inf
        observation, _, terminated, _, _ = env.step(random_legal(observation, generator))
    assert compared > 5 and differed > 5


def other_futures(instance, known):
    """The first `known` orders stay. The others go, come later and reversed, or come twice."""
    later = range(known, len(instance.orders))
    for tail in ([], later[::-1], [*later, *later]):
        chosen, delay = [*range(known), *tail], instance.releases[known] + 50
        releases = [*instance.releases[:known], *(delay + 7 * n for n in range(len(tail)))]
        lists = {name: getattr(instance, name) for name in ("orders", "quantities", "dues")}
        lists = {k: [v[order] for order in chosen] if v else v for k, v in lists.items()}
        if lists["dues"]:
            lists["dues"] = lists["dues"][:known] + [time + 40 for time in releases[known:]]
        yield replace(instance, releases=releases, **lists)


def compare_futures(keywords, name, cuts):
    def policy():
        return rmfs_gym.make_policy(name) if name else None

    drawn = gym.make("RMFS-v0", **LUCK | keywords | getattr(policy(), "rules", {})).unwrapped
    drawn.reset(seed=0)
    instance, rules = drawn.instance, vars(drawn.view.rules)

    def seen(instance, until):
        env = gym.make("RMFS-v0", instance=instance, **rules)
        return watch(env, env.reset(seed=0)[0], policy(), until)

    original = seen(instance, instance.releases[max(cuts)])
    for known in cuts:
        for future in other_futures(instance, known):
            if name == "rollout" and len(future.orders) == known:
                continue  # like a fork, it knows when no order is left to come
            other = seen(future, instance.releases[known])
            # That no order is left shows with the last pick, when the wages end.
            ends = [s["makespan"] for s in other if s["orders"] == len(future.orders)]
            assert assert_alike(original, other, min([instance.releases[known], *ends]))


@pytest.mark.parametrize("option", ["none", *OPTIONS])
def test_nothing_tells_of_unreleased_orders_or_their_number(option):
    rules = {"order_rule": "policy", "pod_rule": "policy"} if option == "objectives" else {}
    keywords = LITTLE | OPTIONS.get(option, {}) | rules | {"order_capacity": 2}
    compare_futures(keywords, None, range(1, 14, 2))


@pytest.mark.parametrize("name", [None, "priority"])
def test_nothing_of_a_day_tells_of_unreleased_orders(name):
    compare_futures(WHOLE_DAY, name, [3, 9])


@pytest.mark.parametrize("name", ONLINE)
def test_online_policy_is_blind_to_unreleased_orders(name):
    pytest.importorskip(ENGINES.get(name, "numpy"))
    compare_futures(EVERYTHING if name == "operations" else LITTLE, name, [9])


@pytest.mark.parametrize("name", ONLINE)
def test_online_policy_is_blind_to_pick_times_and_failures(name):
    """Long picks leave time for many decisions before the first of them ends."""
    pytest.importorskip(ENGINES.get(name, "numpy"))
    keywords = LITTLE | LUCK | {"robots": 8, "pick_time": 60, "order_rate": 600}
    policy = rmfs_gym.make_policy(name)
    instance = rmfs_gym.generate_instance(0, **keywords | {"failure_interval": 200})
    env = gym.make("RMFS-v0", instance=instance, hide_unreleased=True, **policy.rules).unwrapped
    observation, _ = env.reset(seed=0)
    forks = env.fork(), env.fork(1)
    seen = [watch(fork, observation, rmfs_gym.make_policy(name)) for fork in forks]
    assert assert_alike(*seen, first_difference(forks))


def test_mask_and_progress_do_reveal_unreleased_orders_by_default():
    """As released, and as the docs warn."""
    instance = rmfs_gym.generate_instance(0, **LITTLE | {"robots": 1}, order_rate=100)
    alone = next(other_futures(instance, 1))
    observations = [
        [
            gym.make("RMFS-v0", instance=one, hide_unreleased=hide).reset(seed=0)[0]
            for one in (instance, alone)
        ]
        for hide in (False, True)
    ]
    assert [same_observation(*pair) for pair in observations] == [False, True]
