"""`candidates`, against the formula applied to the full table; and the flat observation."""

import gymnasium as gym
import numpy as np
import pytest
from cases import EVERYTHING, LITTLE
from gymnasium.utils.env_checker import check_env
from helpers import ROW_OF_PODS, SMALL, decisions, play, random_legal, tiny_env

import rmfs_gym
from rmfs_gym import InputError, TaskExtra, TaskFeature
from rmfs_gym.registration import IDS
from rmfs_gym.sim.decisions.candidates import ask_nearest_robot

TASKS = {"orders": 40, "extras": True, "max_tasks": "auto"}


def handicaps(observation, has_due_times):
    tasks, extras = observation["tasks"].astype(float), observation["task_extras"]
    slack = np.where(extras[:, TaskExtra.REPLENISH], 0.5, extras[:, TaskExtra.SLACK])
    return (
        tasks[:, TaskFeature.EMPTY_DISTANCE]
        - 0.6 * tasks[:, TaskFeature.SAVING]
        - 0.3 * tasks[:, TaskFeature.WINS_AUCTION]
        + 0.3 * slack * has_due_times
    )


@pytest.mark.parametrize(
    "keywords",
    [
        TASKS,
        TASKS | {"pod_rule": "policy", "conflict_free": True},
        TASKS | EVERYTHING | {"pod_rule": "policy", "storage_rule": "nearest", "orders": 30},
    ],
    ids=["tasks", "pods", "everything"],
)
def test_candidates_are_the_full_tables_best_rows_nearest_first(keywords):
    full, small = (gym.make("RMFS-v0", **keywords, candidates=k).unwrapped for k in (None, 3))
    (whole, _), (shown, _) = full.reset(seed=1), small.reset(seed=1)
    generator, cut, chargers = np.random.default_rng(0), 0, 0
    while full.is_running:
        rows, all_rows = small.view.tasks, full.view.tasks
        places = [all_rows.tolist().index(row) for row in rows.tolist()]
        for name in ("tasks", "task_extras"):
            assert np.array_equal(shown[name][: len(rows)], whole[name][places])
        assert np.array_equal(shown["context"], whole["context"]) and rows.legal.all()
        has_charger = "charge" in all_rows.kind
        assert (rows.kind[-1] == "charge") == has_charger
        tasks = places[: len(places) - has_charger]
        others = {*np.flatnonzero(all_rows.legal)} - {*places}
        scores = handicaps(whole, "due_in" in keywords)
        assert all(scores[other] >= scores[tasks].max() - 1e-6 for other in others)
        assert len(rows) == 3 or not others
        assert (np.diff(whole["tasks"][tasks, TaskFeature.EMPTY_DISTANCE]) >= 0).all()
        cut, chargers = cut + bool(others), chargers + has_charger
        action = random_legal(shown, generator)
        shown = small.step(action)[0]
        whole = full.step(places[action] if action < 3 else full.view.wait_action)[0]
    assert cut > 10 and bool(chargers) == ("battery_time" in keywords)
    assert small.figures()["cost"] == full.figures()["cost"]


def test_on_a_floor_of_many_stations_pods_come_from_the_nearest_and_the_longest_waiting():
    keywords = {"stations": 16, "robots": 20, "orders": 200, "pod_rule": "policy"}
    env = gym.make("RMFS-v0", **keywords, candidates=1000).unwrapped
    env.reset(seed=0)
    for _ in range(60):
        view = env.view
        lines, free = view.lines, view.stations.free_places
        wanting = {s for s in lines.station[lines.task == -1] if s >= 0 and free[s]}
        ways = {s: view.loaded_distances(view.robots.pod[view.robot], s)[0] for s in wanting}
        listed = set(view.tasks.station)
        assert len(listed) == 12 and listed >= set(sorted(wanting, key=lambda s: (ways[s], s))[:9])
        env.step(0)
    assert play(env)[0].orders == 200


@pytest.mark.parametrize("name", ["ssia", "lookahead", "regret", "regret-replan"])
def test_planners_lose_nothing_if_all_tasks_are_candidates(name):
    envs = (gym.make("RMFS-v0", orders=40, candidates=k) for k in (None, 64))
    assert len({play(env, name)[0].cost for env in envs}) == 1


@pytest.mark.parametrize("name", ["fifo", "paper", "priority", "regret", "qin", "integrated"])
@pytest.mark.parametrize("observation", ["features", "flat"])
def test_policy_plays_two_candidates(name, observation):
    rules = dict(rmfs_gym.make_policy(name).rules)
    env = gym.make("RMFS-v0", **EVERYTHING | rules, candidates=2, observation=observation)
    result, _ = play(env, name)
    assert (result.orders, result.illegal_actions) == (EVERYTHING["orders"], 0)


def test_a_charger_needs_a_second_candidate():
    with pytest.raises(InputError, match="candidates=1"):
        gym.make("RMFS-v0", **EVERYTHING, candidates=1)


@pytest.mark.parametrize("name", IDS)
def test_flat_env_passes_both_checkers_without_a_warning(name):
    env = gym.make(name, **SMALL, observation="flat", allow_wait=False).unwrapped
    check_env(env, skip_render_check=True)
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(env)


def test_flat_spaces_are_the_same_for_any_warehouse():
    envs = [gym.make("RMFS-Flat-v0", **keywords) for keywords in ({}, SMALL, EVERYTHING)]
    envs.append(gym.make("RMFS-Day-v0", observation="flat", allow_wait=False))
    rows = envs[0].unwrapped.view.rules.candidates
    assert all(env.observation_space == envs[0].observation_space for env in envs)
    assert all(env.action_space == gym.spaces.Discrete(rows) for env in envs)
    assert gym.make("RMFS-v0", observation="flat", candidates=9).action_space.n == 10


@pytest.mark.parametrize("allow_wait", [False, True])
def test_an_action_that_is_not_on_offer_stands_for_row_0(allow_wait):
    keywords = EVERYTHING | {"allow_wait": allow_wait, "strict": True}
    flat = gym.make("RMFS-Flat-v0", **keywords).unwrapped
    plain = gym.make("RMFS-v0", **keywords, candidates=flat.view.wait_action).unwrapped
    flat.reset(seed=0), plain.reset(seed=0)
    generator, replaced = np.random.default_rng(0), 0
    while flat.is_running:
        action = generator.integers(flat.action_space.n)
        is_offered = plain.action_masks()[action]
        assert flat.action_masks().tolist() == [True] * flat.action_space.n
        observation, reward, _, _, info = flat.step(action)
        assert reward == plain.step(action if is_offered else 0)[1]
        assert flat.observation_space.contains(observation) and not info["illegal_action"]
        replaced += not is_offered
    assert replaced > 5 and flat.schedule()["robots"] == plain.schedule()["robots"]


@pytest.mark.parametrize(
    "ours", [{}, {"copy": False, "autoreset_mode": "SameStep"}, {"threads": 2}]
)
def test_flat_batch_equals_single_envs(ours):
    keywords = LITTLE | {"orders": 6, "due_in": 99, "order_rate": [(50, 900), (70, 90)]}
    mode = {"autoreset_mode": gym.vector.AutoresetMode(ours.get("autoreset_mode", "NextStep"))}
    batch = gym.make_vec("RMFS-Flat-v0", 3, **ours, **keywords)
    singles = gym.make_vec("RMFS-Flat-v0", 3, "sync", mode, **keywords)
    assert np.array_equal(batch.reset(seed=2)[0], singles.reset(seed=2)[0])
    batch.action_space.seed(0)
    for _ in range(40):
        actions = batch.action_space.sample()
        mine, theirs = batch.step(actions), singles.step(actions)
        assert all(map(np.array_equal, mine[:4], theirs[:4]))
        if "final_obs" in theirs[4]:
            ended = theirs[2]
            assert all(
                map(np.array_equal, mine[4]["final_obs"][ended], theirs[4]["final_obs"][ended])
            )
    with pytest.raises(InputError, match="cannot take action"):
        batch.step([0, 0, batch.single_action_space.n])


def test_variants_must_agree_on_the_table():
    with pytest.raises(InputError, match="candidates"):
        gym.make_vec("RMFS-v0", 2, variants=[{"candidates": 4}, {}])


def test_extras_come_on_request_and_change_nothing_else():
    plain, extra = (gym.make("RMFS-v0", **SMALL, extras=e).reset(seed=0)[0] for e in (False, True))
    assert extra.keys() - plain.keys() == {"task_extras", "robot_extras", "context_extras"}
    assert all(np.array_equal(plain[name], extra[name]) for name in plain)


@pytest.mark.parametrize("robots", [64, 70])
def test_of_a_crowd_the_robot_nearest_to_a_task_is_asked_and_may_not_wait(robots):
    env = gym.make("RMFS-v0", robots=robots, orders=30, candidates=64).unwrapped
    observation, _ = env.reset(seed=0)
    tasks = observation["tasks"][observation["action_mask"][:-1] == 1]
    is_nearest = tasks[:, TaskFeature.EMPTY_DISTANCE] <= tasks[:, TaskFeature.RIVAL_DISTANCE]
    if robots == 64:
        assert env.view.robot == 0 and observation["action_mask"][-1]
    else:
        assert env.view.robot > 0 and is_nearest.any() and not observation["action_mask"][-1]
    assert play(env, "priority")[0].orders == 30


def test_of_a_crowd_that_is_equally_near_the_first_robot_is_asked():
    robot_pods = [0] * 10 + [4] * 30 + [6] * 30
    env = tiny_env(ROW_OF_PODS, [[5]], robot_pods, candidates=2).unwrapped
    env.reset(seed=0)
    assert env.view.robot == 10


def test_in_a_crowd_the_tasks_take_turns_and_each_asks_its_nearest_idle_robot():
    env = gym.make(
        "RMFS-v0", **SMALL | {"robots": 72, "orders": 30, "stations": 4, "buffer": 1}, candidates=64
    ).unwrapped
    turns = set()
    for step, _ in enumerate(decisions(env)):
        view, sim = env.view, env.simulation()[0]
        idle, listed = np.flatnonzero(view.robots.idle), sim.listed[: sim.manager.listed]
        assert len(idle) > 64
        rolled = np.roll(listed, -step)
        pod = rolled["pod"][rolled["legal"]][0]
        assert view.robot == min(idle, key=lambda robot: view.robot_time(robot, pod))
        turns.add(bool(listed["legal"][step % len(listed)]))
        if len(idle) == 65:
            break
    assert turns == {False, True}


def test_in_a_crowd_the_turn_passes_from_the_last_task_to_the_first():
    env = tiny_env(ROW_OF_PODS, [[2], [9]], [0] * 35 + [11] * 35, candidates=2).unwrapped
    env.reset(seed=0)
    sim = env.simulation()[0]
    for legal, robot in ((0, 0), (1, 35)):
        sim.listed["legal"][:2] = np.arange(2) == legal
        sim.manager.decisions = 1 - legal
        ask_nearest_robot(sim)
        assert sim.manager.asked == robot


def test_of_a_crowd_no_busy_robot_is_asked_however_near_it_will_be():
    env = tiny_env(ROW_OF_PODS, [[10], [11]], [0] * 70, candidates=2).unwrapped
    env.reset(seed=0)
    env.step(0)
    assert env.view.robot == 1
