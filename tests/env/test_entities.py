"""`observation="entities"`, against what `view` says at every step."""

from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import ROW_OF_PODS, SMALL, random_legal, same_observation, tiny_env

import rmfs_gym
from rmfs_gym.env.observation.entity_features import (
    LineFeature,
    OrderFeature,
    PodFeature,
    StationFeature,
)

ENTITIES = SMALL | {"observation": "entities", "orders": 30}


def count(number):
    return number / (number + 4)


def decisions(env, seed=0):
    observation, _ = env.reset(seed=seed)
    generator, terminated = np.random.default_rng(seed), False
    while not terminated:
        yield observation, env.unwrapped.view
        observation, _, terminated, _, _ = env.step(random_legal(observation, generator))
    yield observation, env.unwrapped.view


def used(ids):
    """The ids before the padding."""
    real = ids[ids >= 0]
    assert (ids[len(real) :] == -1).all()
    return real


def looked_up(ids, places):
    return np.where(places < 0, -1, ids[places]).tolist()


def assert_table(table, columns):
    expected = np.zeros(table.shape)
    assert len(columns) == table.shape[1]
    rows = max(np.size(values) for values in columns.values() if np.ndim(values))
    for column, values in columns.items():
        expected[:rows, column] = values
    np.testing.assert_allclose(table, expected, atol=1e-6)


@pytest.fixture
def episode(env_id):
    return decisions(gym.make(env_id, **ENTITIES | {"order_rate": 400}))


def test_rows_and_robots_are_linked_as_the_view_says(episode):
    for seen, view in episode:
        rows, robots = view.tasks, view.robots
        for name in ("pod", "order"):
            linked = looked_up(seen[f"{name}_ids"], seen[f"row_{name}"])
            assert linked == rows[name].tolist() + [-1] * (view.wait_action - len(rows))
        assert seen["row_station"][: len(rows)].tolist() == rows.station.tolist()
        serves = robots.task >= 0
        assert np.array_equal(seen["robot_station"] >= 0, serves)
        carried = np.array(looked_up(seen["pod_ids"], seen["robot_pod"]))
        assert np.array_equal(carried[serves], robots.pod[serves])
        assert (carried[robots.idle] == -1).all()
        for robot in np.flatnonzero(serves):
            stations = view.lines.station[view.lines.task == robots.task[robot]]
            assert set(stations) <= {seen["robot_station"][robot]}


def test_orders_and_lines_are_those_at_stations_and_on_offer(episode):
    for seen, view in episode:
        orders, ids = view.orders, used(seen["order_ids"])
        active = np.flatnonzero((orders.station >= 0) & ~orders.done)
        assert sorted(ids) == sorted({*active, *view.tasks.order} - {-1})
        assert seen["order_station"][: len(ids)].tolist() == orders.station[ids].tolist()
        owners = ids[used(seen["line_order"])]
        picks = np.array([np.sum(owners == order) for order in ids], int)
        age, slack = view.time - orders.release[ids], np.minimum(orders.due[ids] - view.time, 1e30)
        columns = {
            OrderFeature.PRESENT: 1,
            OrderFeature.STARTED: orders.station[ids] >= 0,
            OrderFeature.AGE: age / (age + view.time_scale),
            OrderFeature.LINES: count(orders.lines[ids]),
            OrderFeature.UNPICKED: count(picks),
            OrderFeature.SLACK: slack / (abs(slack) + 10 * view.time_scale),
        }
        assert_table(seen["orders"], columns)
        assert seen["lines"][:, LineFeature.PRESENT].sum() == len(owners)
        if not view.constants.bundle_size:  # or else a line may be several picks
            lines = view.lines[~view.lines.picked & np.isin(view.lines.order, ids)]
            has_robot = np.isin(lines.task, view.robots.task) & (lines.task >= 0)
            flags = seen["lines"][: len(owners), [LineFeature.HAS_POD, LineFeature.HAS_ROBOT]]
            expected = zip(lines.order, lines.task >= 0, has_robot, strict=True)
            assert Counter(zip(owners, *flags.T, strict=True)) == Counter(expected)


def test_links_lead_from_lines_to_pods_that_hold_their_skus():
    env = gym.make("RMFS-Integrated-v0", **ENTITIES, mean_quantity=3, unit_time=1)
    for seen, view in decisions(env):
        pods = len(view.pods)
        found = Counter()
        for slot, order in enumerate(seen["order_ids"][used(seen["line_order"])]):
            linked = frozenset(seen["pod_ids"][seen["link_pod"][seen["link_line"] == slot]])
            share = seen["lines"][slot, LineFeature.UNITS]
            found[order, round(4 * share / (1 - share)), linked] += 1
        expected, stock = Counter(), [view.skus_on(pod) for pod in range(pods)]
        pod_of_task = dict(zip(view.robots.task, view.robots.pod, strict=True))
        for line in view.lines[~view.lines.picked & np.isin(view.lines.order, seen["order_ids"])]:
            holders = [pod for pod in range(pods) if line.sku in stock[pod]]
            linked = holders if line.task < 0 else [pod_of_task[line.task]]
            expected[line.order, line.units, frozenset(linked)] += 1
        assert found == expected


def test_stations_and_pods_are_described_as_the_view_says():
    for seen, view in decisions(gym.make("RMFS-v0", **ENTITIES)):
        stations, scale, ids = view.stations, view.distance_scale, used(seen["pod_ids"])
        ys, xs = np.divmod([lane[0] for lane in view.floor.lanes], view.floor.width)
        lines = view.lines
        inbound = lines[~lines.picked & (lines.task >= 0) & np.isin(lines.task, view.robots.task)]
        columns = {
            StationFeature.PRESENT: 1,
            StationFeature.REPLENISH: 0,
            StationFeature.X: xs / scale,
            StationFeature.Y: ys / scale,
            StationFeature.ORDERS: stations.orders / 5,
            StationFeature.OPEN_LINES: count(stations.open_lines),
            StationFeature.INBOUND_LINES: count(np.bincount(inbound.station, minlength=2)),
            StationFeature.QUEUE: 1 - stations.free_places / 6,
        }
        assert_table(seen["stations"], columns)
        pods, backlog = view.pods[ids], lines[lines.station < 0]
        serves = np.array([np.isin(backlog.sku, view.skus_on(pod)) for pod in ids], int)
        serves = serves.reshape(len(ids), len(backlog))
        here = view.robots.pod[view.robot or 0]
        columns = {
            PodFeature.PRESENT: 1,
            PodFeature.X: pods.x / scale,
            PodFeature.Y: pods.y / scale,
            PodFeature.CLAIMED: pods.robot >= 0,
            PodFeature.EMPTY_DISTANCE: [view.empty_distance(here, pod) / scale for pod in ids],
            PodFeature.BACKLOG_LINES: count(serves.sum(axis=1)),
            PodFeature.BACKLOG_ORDERS: count(serves @ (view.orders.lines[backlog.order] == 1)),
        }
        assert_table(seen["pods"], columns)


def test_entities_change_nothing_else_and_tell_nothing_hidden(env_id, caplog):
    keywords = ENTITIES | {"order_rate": 300, "pick_time_cv": 0.5, "hide_unreleased": True}
    env = gym.make(env_id, **keywords)
    plain = decisions(gym.make(env_id, **keywords | {"observation": "features"}))
    for step, ((seen, _), (expected, _)) in enumerate(zip(decisions(env), plain, strict=True)):
        assert env.observation_space.contains(seen)
        assert same_observation({name: seen[name] for name in expected}, expected)
        twin = env.unwrapped.fork(step)
        entities = twin._spaces.entities.observe(twin.simulation()[0])
        assert same_observation({name: seen[name] for name in entities}, entities)
    assert "no room" not in caplog.text


def test_gymnasiums_checker_passes():
    check_env(gym.make("RMFS-Operations-v0", **ENTITIES).unwrapped, skip_render_check=True)


def test_a_larger_instance_is_cut_with_one_warning_or_refused(caplog):
    env = tiny_env(ROW_OF_PODS, [[0]], [0], observation="entities", max_tasks=4)
    larger = tiny_env(ROW_OF_PODS, [[0, 1, 2], [3, 4]], [0]).unwrapped
    larger.reset(seed=0)
    seen, _ = env.reset(seed=0, options={"instance": larger.instance})
    assert env.observation_space.contains(seen) and env.observation_space.contains(env.step(0)[0])
    assert caplog.text.count("no room") == 1
    two_stations = rmfs_gym.generate_instance(**SMALL | {"robots": 1})
    with pytest.raises(rmfs_gym.InputError, match="2 stations"):
        env.reset(options={"instance": two_stations})


def test_replenishment_stations_are_marked_and_come_after_the_pickers():
    env = gym.make("RMFS-Operations-v0", **ENTITIES)
    marks = env.reset(seed=0)[0]["stations"][:, StationFeature.REPLENISH].tolist()
    replenishers = len(env.unwrapped.view.floor.replenish_lanes)
    assert replenishers and marks == [0, 0] + [1] * replenishers


def test_only_a_line_that_can_be_split_over_pods_has_room_for_a_second_pick():
    def room(**keywords):
        return gym.make("RMFS-v0", **ENTITIES | keywords).observation_space["lines"].shape[0]

    split = [room(bundle_size=30, mean_quantity=mean) / room() for mean in (1, 2, 5)]
    assert split == [1, 2, 2]


def test_lines_without_a_pod_have_room_for_an_edge_to_each_pod_that_holds_their_sku(caplog):
    env = gym.make("RMFS-Integrated-v0", **ENTITIES | {"skus": 12, "skus_per_pod": 6})
    most = max(len(used(seen["link_pod"])) for seen, _ in decisions(env))
    assert most > 500 and "no room" not in caplog.text
