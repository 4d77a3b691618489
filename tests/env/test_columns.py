"""Each column of the observation, at each step, against its meaning in docs/environments.md."""

from functools import cache

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROW_OF_PODS, tiny_env
from history import DENSE, History
from meanings import Meanings

from rmfs_gym import ContextFeature, RobotFeature, TaskFeature

CASES = {
    "tasks": {"order_rate": 900},
    "traffic": {"lanes": "bidirectional"},
    "orders": {"order_rule": "policy"},
    "pods": {"order_rule": "policy", "pod_rule": "policy"},
    "walls": {"order_rule": "nearby", "walls": True},
}
WALLED = (
    "+<<<<<<<<+",
    "vPPPPPPPP^",
    "v########^",
    "vPPPPPPPP^",
    "+>>>>>>>>+",
    "#b^#b^#b^#",
    "#bS#bS#bS#",
)


@pytest.fixture(scope="module")
def episodes(tmp_path_factory):
    """For each case, the meanings at each of its decisions."""
    floor_file = tmp_path_factory.mktemp("floors") / "walled.txt"
    floor_file.write_text("\n".join(WALLED))

    @cache
    def episode(case):
        keywords = DENSE | CASES[case]
        if keywords.pop("walls", False):
            shape = ("aisles", "cross_aisles", "stations")
            keywords = {k: v for k, v in keywords.items() if k not in shape}
            keywords |= {"floor_file": floor_file, "skus": 30}
        history = History(gym.make("RMFS-v0", **keywords), seed=1)
        return [Meanings(history, moment) for moment in history.moments]

    return episode


@pytest.mark.parametrize(
    ("key", "columns"),
    [("tasks", TaskFeature), ("robots", RobotFeature), ("context", ContextFeature)],
)
def test_each_column_means_what_the_docs_say(episodes, key, columns):
    # These two need the legs of the trajectories: see test_conflicts.py.
    columns = [column for column in columns if not column.name.startswith("CONFLICT")]
    seen = set()
    for case in CASES:
        for meanings in episodes(case):
            shown = np.atleast_2d(meanings.moment.observation[key])
            rows = list(getattr(meanings, key)())
            assert not shown[len(rows) :].any()
            for column in columns:
                expected = np.array([row.get(column.name, 0) for row in rows], float)
                where = f"{column.name} in case {case}, step {meanings.moment.step}"
                assert np.allclose(shown[: len(rows), column], expected, atol=1e-5), where
                seen |= {column} if expected.any() else set()
    assert seen == set(columns)


@pytest.mark.parametrize("case", CASES)
def test_rows_and_mask_offer_all_that_can_be_done(episodes, case):
    for meanings in episodes(case):
        moment, facts = meanings.moment, meanings.facts
        mask, rows = moment.observation["action_mask"], moment.tasks
        assert mask[: len(rows)].tolist() == meanings.legal() == rows.legal.tolist()
        assert not mask[len(rows) : -1].any()
        listed = sorted(zip(rows.pod.tolist(), rows.station.tolist(), strict=True))
        if moment.is_order_decision:
            station, others = rows.station[0], set(facts.backlog) - {rows.order[0]}
            best = sorted((meanings.saving(order, station) for order in others), reverse=True)
            savings = [meanings.saving(order, station) for order in rows.order[1:]]
            assert savings == pytest.approx(best[:15]) and not mask[-1]
        elif meanings.view.rules.pod_rule == "auction":
            wanted = {
                (facts.pod_of[line], facts.orders[line[0]]["station"]) for line in facts.unsent
            }
            assert listed == sorted(wanted) and (np.diff(rows.since) >= 0).all()
        else:
            at_home = set(range(len(meanings.roads.pods))) - {trip.pod for trip in facts.trips}
            stations = list(filter(meanings.has_place, meanings.stations))
            pairs = [(pod, station) for pod in sorted(at_home) for station in stations]
            assert listed == [pair for pair in pairs if meanings.served_by(*pair)]


@pytest.mark.parametrize("case", CASES)
def test_view_of_the_stations_is_true(episodes, case):
    for meanings in episodes(case):
        facts = meanings.facts
        for index, station in enumerate(meanings.moment.stations):
            assert station.orders == facts.active_orders(index)
            assert station.open_lines == len(facts.at(index, facts.unpicked))
            assert station.assigned_lines == facts.assigned(index)
            assert station.free_places == meanings.places(index) - facts.places_held(index)


def test_robot_that_is_idle_for_longest_is_asked_first():
    history = History(gym.make("RMFS-v0", **DENSE | {"robots": 12}, order_rate=200), 0, _oldest)
    choices = 0
    for moment in history.moments:
        ends = [(t.robot, t.stored) for t in history.trips if t.step < moment.step]
        since = dict.fromkeys(range(12), 0.0) | dict(ends)
        assert moment.robot == min(since, key=since.get)
        choices += sum(0 < time < moment.time for time in since.values()) > 1
    assert choices > 10


def _oldest(view, observation):
    return int(observation["action_mask"].argmax())


@pytest.mark.parametrize(("busy", "counts"), [(0, [1, 0, 0, 0]), (7, [0, 0, 0, 1])])
def test_traffic_counts_robots_at_the_edges_of_the_floor(busy, counts):
    rows, others = ("PPPPPPPP", "........", "###bS###"), [2, 3, 4, 5]
    env = tiny_env(rows, [[pod] for pod in (busy, *others)], [1, 6], lanes="bidirectional")
    env.reset(seed=0)
    tasks = env.step(0)[0]["tasks"][:4]
    assert env.unwrapped.view.tasks.pod.tolist() == others
    assert tasks[:, TaskFeature.TRAFFIC] == pytest.approx(np.array(counts) / 5)


@pytest.mark.parametrize(("is_hidden", "progress"), [(True, 1), (False, 1 / 3)])
def test_progress_counts_against_the_orders_that_are_known(is_hidden, progress):
    env = tiny_env(
        ROW_OF_PODS, [[1], [2], [3]], [0], releases=[0, 90, 99], hide_unreleased=is_hidden
    )
    assert env.reset(seed=0)[0]["context"][ContextFeature.PROGRESS] == pytest.approx(progress)
