import itertools

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROW_OF_PODS, SMALL, decisions, play, robot_of_pod, tiny_env
from history import records

import rmfs_gym
from rmfs_gym import InputError, make_policy, run_episode
from rmfs_gym.baselines.qin import Matching, _matching
from rmfs_gym.evaluation import paper
from rmfs_gym.evaluation.policies.names import policy_names

# Two lines of buffer more than ROW_OF_PODS has, so that three robots can be sent at once.
LONG_BUFFER = (*ROW_OF_PODS[:3], "######b.######", "######b.######", "######bS######")
ENGINES = {"lkh": "elkai", "pyvrp": "pyvrp"}


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
@pytest.mark.parametrize("extra", [{}, {"order_rate": 300, "pick_time_cv": 1, "max_tasks": 6}])
@pytest.mark.parametrize("name", policy_names())
def test_every_policy_plays_legally_on_both_lane_types(name, lanes, extra):
    if name in ENGINES:
        pytest.importorskip(ENGINES[name])
    parameters = {"idle_generations": 1} if name == "memetic" else {}
    env = gym.make("RMFS-v0", **SMALL, **extra, lanes=lanes, **make_policy(name).rules)
    first, second = (play(env, name, 4, **parameters)[0] for _ in range(2))
    assert first.illegal_actions == 0
    assert first.cost == second.cost


@pytest.mark.parametrize(
    ("policy", "parameters", "robots"),
    [
        # Robot 0 stands under pod 5, robot 1 under pod 2, robot 2 under pod 11.
        # They bid 1, 2 and 7 s for pod 4, and 2, 5 and 4 s for pod 7.
        ("ssia", {}, {4: 0, 7: 2}),
        ("regret", {"k": 2}, {7: 0, 4: 1}),  # regrets of 1 and 2
        ("regret", {}, {4: 0, 7: 2}),  # 1 + 6 and 3 + 2
        ("regret-replan", {"k": 2}, {7: 0, 4: 1}),
        ("lookahead", {"tree_size": 1}, {4: 0, 7: 2}),  # the lowest bid goes first
        # Both tasks take equally long. Pod 4 first: the last robot arrives at 4 s. Pod 7: at 2 s.
        ("lookahead", {}, {7: 0, 4: 1}),
        ("nearest", {}, {4: 0, 7: 1}),  # robots are asked in turn
        ("fifo", {}, {4: 0, 7: 1}),
    ],
)
def test_assignment_worked_on_paper(policy, parameters, robots):
    _, schedule = play(tiny_env(LONG_BUFFER, [[4, 7]], [5, 2, 11]), policy, **parameters)
    assert robot_of_pod(schedule) == robots


def test_regret_keeps_its_queue_and_replanning_does_not():
    # One robot, which plans pods 5 and then 0. While it is away, an order for pod 6 comes.
    def sequence(policy):
        env = tiny_env(ROW_OF_PODS, [[5, 0], [6]], [5], releases=[0, 3])
        return [pick["pod"] for pick in play(env, policy)[1]["picks"]]

    assert (sequence("regret"), sequence("regret-replan")) == ([5, 0, 6], [5, 6, 0])


@pytest.mark.parametrize("seed", range(25))
def test_qin_matching_equals_brute_force(seed):
    draw = np.random.default_rng(seed)
    pods, stations = np.divmod(draw.choice(8, 6, replace=False), 2)
    problem = Matching(
        empty=draw.integers(0, 40, (3, 4)).astype(float),
        pods=pods,
        stations=stations,
        trips=draw.integers(10, 80, 6).astype(float),
        serves=draw.random((5, 6)) < 0.3,
        values=draw.integers(50, 150, 5).astype(float),
        places=draw.integers(1, 3, 2),
    )

    def worth(matches):
        visits = list(matches.values())
        overfull = (np.bincount(stations[visits], minlength=2) > problem.places).any()
        if overfull or len(set(pods[visits])) < len(visits):
            return -np.inf
        driven = sum(problem.empty[r, pods[v]] + problem.trips[v] for r, v in matches.items())
        return problem.values[problem.serves[:, visits].any(axis=1)].sum() - driven

    options = itertools.product([None, *range(6)], repeat=3)
    best = max(worth({r: v for r, v in enumerate(o) if v is not None}) for o in options)
    assert worth(problem.solve()) == best


def test_qin_sends_robots_every_three_seconds():
    policy = make_policy("qin")
    env = gym.make("RMFS-v0", **SMALL, **policy.rules)
    observation, _ = env.reset(seed=0)
    policy.reset(env)
    times, terminated = set(), False
    while not terminated:
        times.add(env.view.time)
        observation, _, terminated, _, _ = env.step(policy(observation))
    assert len(times) > 5 and all(time % 3 == 0 for time in times)


def test_memetic_improves_on_its_start_and_replays_its_plan():
    env = gym.make("RMFS-Integrated-v0", orders=30)
    searched, unsearched = (
        make_policy("memetic", idle_generations=2),
        make_policy("memetic", time_limit=0),
    )
    cost = run_episode(env, searched, 0).cost
    assert cost == searched._best.cost < run_episode(env, unsearched, 0).cost
    assert cost < play(gym.make("RMFS-v0", orders=30), "regret-replan")[0].cost


@pytest.mark.parametrize("method", ["fifo", "ssia", "regret"])
def test_costs_lie_near_table_3(method):
    deviations = []
    for index, size in enumerate(paper.sizes()):
        rule = "fifo" if method == "fifo" else "auction"
        env = gym.make("RMFS-v0", **size.keywords(), order_rule=rule)
        costs = [run_episode(env, make_policy(method), 10 * index + n).cost for n in range(5)]
        deviations.append(abs(np.mean(costs) / paper.results()[size, method].cost - 1))
    assert np.mean(deviations) <= 0.12


def test_plan_does_not_outlive_its_episode():
    env, policy = gym.make("RMFS-v0", **SMALL), make_policy("regret")
    policy.reset(env)
    for seed in (0, 1):
        observation, terminated = env.reset(seed=seed)[0], False
        while not terminated:
            observation, _, terminated, _, info = env.step(policy(observation))
        assert info["cost"] == play(gym.make("RMFS-v0", **SMALL), "regret", seed)[0].cost


def test_policy_errors_say_what_to_change():
    with pytest.raises(InputError, match=r"unknown policy 'regert'.*regret"):
        make_policy("regert")
    with pytest.raises(InputError, match="parameters are: k"):
        make_policy("regret", depth=2)
    with pytest.raises(InputError, match="cannot load"):
        make_policy("no_such_module:policy")
    with pytest.raises(InputError, match="pod_rule='policy'"):
        run_episode(gym.make("RMFS-v0"), make_policy("qin"))
    with pytest.raises(InputError, match=r"policy\.reset"):
        rmfs_gym.make_policy("fifo")({})


@pytest.mark.parametrize("more", [{}, {"bundle_size": 2, "skus_per_pod": 2}], ids=str)
def test_qin_s_matching_is_built_from_what_the_view_shows(more):
    policy, choices = make_policy("qin"), 0
    env = gym.make("RMFS-v0", **SMALL, **policy.rules, **more, skus=60, max_tasks=500).unwrapped
    for _ in decisions(env):
        view = env.view
        rows, idle = records(view.tasks), np.flatnonzero(view.robots.idle)
        matching, pods = _matching(env.simulation()[0], idle), sorted({row.pod for row in rows})
        empty = [[view.robot_time(robot, pod) * 1.3 for pod in pods] for robot in idle]
        trips = [sum(view.loaded_distances(row.pod, row.station)) for row in rows]
        assert matching.empty == pytest.approx(np.array(empty)) and matching.trips.tolist() == trips
        assert [pods[number] for number in matching.pods] == [row.pod for row in rows]
        assert matching.places.tolist() == view.stations.free_places.tolist()
        lines = [x for x in records(view.lines) if x.station >= 0 > x.task and not x.picked]
        serves = [
            [r.station == x.station and x.sku in on_offer(view, r.pod) for r in rows] for x in lines
        ]
        serves += [[r is row for r in rows] for row in rows if row.kind == "replenish"]
        assert matching.serves.tolist() == list(filter(any, serves))
        bonus = max(np.max(empty), view.distance_scale) + 1
        values = [min(itertools.compress(trips, own)) + bonus for own in filter(any, serves)]
        assert matching.values == pytest.approx(values)
        choices += not matching.serves.all()
    assert choices > 5


def on_offer(view, pod):
    skus = view.skus_on(pod)
    return [*itertools.compress(skus, view.units_on(pod))] if view.constants.bundle_size else skus


def test_qin_values_a_line_above_an_empty_drive_that_is_longer_than_the_floor():
    env = tiny_env(ROW_OF_PODS, [[0]], [1, 11], turn_time=30, **make_policy("qin").rules).unwrapped
    env.reset(seed=0)
    matching = _matching(env.simulation()[0], np.arange(2))
    assert (matching.empty.tolist(), matching.values - matching.trips) == ([[31], [41]], 42)
