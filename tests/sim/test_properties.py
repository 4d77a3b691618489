"""Seeded property tests: any size, any keywords, any actions."""

import copy
import pickle
from itertools import compress

import gymnasium as gym
import numpy as np
import pytest
import soak
from cases import FULL_CASES, any_action, random_keywords
from helpers import random_legal, same_observation

import rmfs_gym
from rmfs_gym.sim.figures import FIGURE_NAMES

TERMS = [name for name in FIGURE_NAMES if name.startswith("cost_")]
EXTREMES = [
    {"orders": 1, "robots": 1, "stations": 1},
    {"orders": 2, "robots": 30},
    {"orders": 2, "lines": 1400, "max_lines": 700, "mean_lines": 700},
    {"orders": 30, "max_tasks": 1},
    {"orders": 30, "robots": 9, "aisles": 0, "cross_aisles": 0, "stations": 1},
    {"orders": 20, "pick_time": 0, "lift_time": 0, "buffer": 0},
]


@pytest.fixture
def keywords(seed, tmp_path):
    return FULL_CASES[seed] if seed < len(FULL_CASES) else random_keywords(seed, tmp_path)


def play_on(env, observation, seed, most=100_000):
    """Any actions, until the end or for `most` steps. Returns what each step returned."""
    generator, steps = np.random.default_rng(seed), []
    while len(steps) < most and not (steps and steps[-1][2]):
        mask = observation["action_mask"]
        assert mask[:-1].any() and np.array_equal(mask, env.unwrapped.action_masks())
        action = any_action(observation, generator)
        steps.append(env.step(action))
        observation = steps[-1][0]
        assert steps[-1][4]["illegal_action"] == (not mask[action])
    return steps


def are_same(steps, others):
    return len(steps) == len(others) and all(
        same_observation(a[0], b[0]) and a[1:] == b[1:] for a, b in zip(steps, others, strict=True)
    )


def check_ending_and_cost(env, seed):
    steps = play_on(env, env.reset(seed=seed)[0], seed)
    observations, rewards, terminated, truncated, infos = zip(*steps, strict=True)
    assert terminated[-1] and not any(truncated)
    assert all(env.observation_space.contains(observation) for observation in observations[::5])
    schedule, figures = env.unwrapped.schedule(), env.unwrapped.figures()
    assert soak.units_owed(schedule) == {}
    assert rmfs_gym.check_schedule(schedule) == []

    assert max(rewards) <= 1e-12
    assert -sum(rewards) == pytest.approx(figures["cost"]) == sum(figures[term] for term in TERMS)
    assert schedule["cost"] == figures["cost"] and figures.items() <= infos[-1].items()
    assert min(info["elapsed"] for info in infos) >= 0
    return steps, schedule


@pytest.mark.parametrize("env_id", ["RMFS-v0", "RMFS-Bidirectional-v0", "RMFS-Integrated-v0"])
@pytest.mark.parametrize("sizes", EXTREMES, ids=str)
def test_extreme_sizes(env_id, sizes):
    check_ending_and_cost(gym.make(env_id, **sizes), seed=1)


@pytest.mark.parametrize("seed", range(100))
def test_episode_ends_pays_its_cost_and_depends_on_the_seed_alone(seed, keywords):
    env = gym.make("RMFS-v0", **keywords)
    steps, schedule = check_ending_and_cost(env, seed)
    # Other actions meet the same instance and pick times, and leave no trace in the next episode.
    play_on(env, env.reset(seed=seed)[0], seed + 1)
    assert env.unwrapped.schedule()["instance"] == schedule["instance"]
    assert are_same(play_on(env, env.reset(seed=seed)[0], seed), steps)


@pytest.mark.parametrize("seed", range(10))
def test_rules_do_not_change_the_instance(seed, keywords):
    rules = {"lanes": "bidirectional", "conflict_free": None, "order_rule": "fifo"}
    rules |= {"pod_rule": "auction", "storage_rule": "random", "hide_unreleased": True}
    instances = [rmfs_gym.generate_instance(seed, **keywords | more) for more in ({}, rules)]
    assert instances[0] == instances[1]


@pytest.mark.parametrize("seed", range(20))
def test_saved_instance_plays_like_the_drawn_one(seed, keywords, tmp_path):
    # The sizes of the entities' tables follow the keywords.
    env = gym.make("RMFS-v0", **keywords | {"observation": "features"})
    steps = play_on(env, env.reset(seed=seed)[0], seed)
    env.unwrapped.instance.save(tmp_path / "instance.json")
    rules = vars(env.unwrapped.view.rules)
    again = gym.make("RMFS-v0", instance=tmp_path / "instance.json", **rules)
    assert are_same(play_on(again, again.reset(seed=seed)[0], seed), steps)


@pytest.mark.parametrize("seed", range(20))
def test_batch_equals_single_envs_over_two_episodes(seed, keywords):
    batch = gym.make_vec("RMFS-v0", num_envs=2, **keywords)
    envs = [gym.make("RMFS-v0", **keywords) for _ in range(2)]
    generator, ended, episodes = np.random.default_rng(seed), [False, False], 0
    together = batch.reset(seed=seed)[0]
    apart = [env.reset(seed=seed + index)[0] for index, env in enumerate(envs)]
    while episodes < 3:
        actions = [any_action(observation, generator) for observation in apart]
        together, rewards, terminated, _, infos = batch.step(np.array(actions))
        for index, env in enumerate(envs):
            if ended[index]:
                apart[index], reward, ended[index], info = env.reset()[0], 0, False, {}
            else:
                apart[index], reward, ended[index], _, info = env.step(actions[index])
            assert same_observation(apart[index], {k: v[index] for k, v in together.items()})
            assert (reward, ended[index]) == (rewards[index], terminated[index])
            assert info == {name: infos[name][index] for name in info}
        episodes += sum(ended)


def over_read_only_buffers(env):
    """As Ray and joblib deliver it. Returns a function that unpickles, and the buffers."""
    buffers = []
    data = pickle.dumps(env, protocol=5, buffer_callback=buffers.append)
    frozen = [bytes(buffer.raw()) for buffer in buffers]
    return lambda: pickle.loads(data, buffers=frozen), frozen


@pytest.mark.parametrize("seed", range(20))
def test_copies_in_mid_episode_play_on_alike_and_alone(seed, keywords):
    env = gym.make("RMFS-v0", **keywords).unwrapped
    half = len(play_on(env, env.reset(seed=seed)[0], seed)) // 2
    observation = env.reset(seed=seed)[0]
    observation = play_on(env, observation, seed, half)[-1][0] if half else observation
    unpickle, buffers = over_read_only_buffers(env)
    before = [bytearray(buffer) for buffer in buffers]
    twins = [copy.deepcopy(env), env.fork(), unpickle()]
    steps = play_on(env, observation, seed + 1)
    for twin in twins:
        assert are_same(play_on(twin, observation, seed + 1), steps)
    assert are_same(play_on(unpickle(), observation, seed + 1), steps)
    assert buffers == before
    assert twins[-1].schedule() == env.schedule()
    assert same_observation(twins[1].reset()[0], env.reset()[0])


@pytest.mark.parametrize("seed", range(30))
def test_truncated_episode_has_figures_and_a_schedule_so_far(seed, keywords):
    env = gym.make("RMFS-v0", **keywords)
    whole = play_on(env, env.reset(seed=seed)[0], seed)
    finished = env.unwrapped.schedule()
    for most in {len(whole) // 3, len(whole) - 1} - {0}:
        env = gym.make("RMFS-v0", max_episode_steps=most, **keywords)
        observation, _ = env.reset(seed=seed)
        began = env.unwrapped.view.time
        _, rewards, _, truncated, infos = zip(*play_on(env, observation, seed, most), strict=True)
        assert truncated == (False,) * (most - 1) + (True,)
        figures, schedule = env.unwrapped.figures(), env.unwrapped.schedule()
        now = env.unwrapped.view.time
        assert rmfs_gym.check_schedule(schedule) == []
        assert (schedule["finished"], schedule["time"]) == (False, now)
        assert sum(info["elapsed"] for info in infos) in (
            pytest.approx(now),
            pytest.approx(now - began),
        )
        assert -sum(rewards) == pytest.approx(figures["cost"]) == schedule["cost"]
        assert all(np.isfinite(value) for value in figures.values())
        ends = sorted(pick["end"] for pick in finished["picks"] if pick["end"] < now)
        assert sorted(pick["end"] for pick in schedule["picks"] if pick["end"] < now) == ends


@pytest.mark.parametrize("seed", range(30))
def test_fork_keeps_the_past_and_ends_with_a_valid_schedule(seed, keywords):
    env = gym.make("RMFS-v0", **keywords).unwrapped
    half = len(play_on(env, env.reset(seed=seed)[0], seed)) // 2
    observation = env.reset(seed=seed)[0]
    past = play_on(env, observation, seed, half)
    observation, figures = past[-1][0] if past else observation, env.figures()
    fork, twin = env.fork(seed + 1), env.fork(seed + 1)
    assert fork.figures() == figures and np.array_equal(fork.view.lines, env.view.lines)
    steps = play_on(fork, observation, seed)
    assert are_same(play_on(twin, observation, seed), steps)
    assert env.figures() == figures
    assert -sum(step[1] for step in past + steps) == pytest.approx(steps[-1][4]["cost"])
    schedule = fork.schedule()
    assert rmfs_gym.check_schedule(schedule) == [] and soak.units_owed(schedule) == {}
    assert schedule["cost"] == steps[-1][4]["cost"]


@pytest.mark.parametrize("seed", range(20))
def test_flat_env_plays_as_the_table_of_its_candidates(seed, keywords):
    keywords = keywords | {"candidates": 4, "observation": "features", "allow_wait": True}
    table = gym.make("RMFS-v0", **keywords).unwrapped
    flat = gym.make("RMFS-v0", **keywords | {"observation": "flat"}).unwrapped
    observation, generator = table.reset(seed=seed)[0], np.random.default_rng(seed)
    flat.reset(seed=seed)
    while table.is_running:
        action = random_legal(observation, generator)
        observation, *expected = table.step(action)
        vector, *found = flat.step(action)
        assert found == expected and flat.observation_space.contains(vector)


def test_soak_joins_each_keyword_of_a_day_with_each_older_option(tmp_path):
    newer = "shifts demand idle_rule settle_up candidates robot_size planning_window"
    older = "backlog due_in bundle_size pod_fill acceleration battery_time failure_interval"
    older += " floor_file dispatch_period pick_time_cv hide_unreleased"
    cases = [soak.Case(seed, tmp_path).keywords for seed in range(300)]
    kinds = [[case.get(name) for case in cases] for name in newer.split()]
    kinds += [[type(case[name]) is list for case in cases] for name in ("order_rate", "pick_time")]
    kinds.append([case.get("storage_rule") == "any" for case in cases])
    for name in older.split():
        for is_on in kinds:
            assert any(case.get(name) for case in compress(cases, is_on)), name


def test_slice_of_the_soak():
    assert [problem for seed in range(60) for problem in soak.soak(seed)] == []
