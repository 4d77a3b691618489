"""Conflict-free routes and their figures, against the trajectories and NetworkX."""

from itertools import groupby

import gymnasium as gym
import numpy as np
import pytest
from history import DENSE, History, Roads

import rmfs_gym
from rmfs_gym import ContextFeature

CONFLICTS = ("crossing", "merging", "head_on", "parked")


def spare_the_parked(view, observation):
    """Leaves a pod to the robot that stands under it, so that nobody has to step aside."""
    rows = view.tasks
    taken = np.delete(view.robots.pod, view.robot)
    free = np.flatnonzero(rows.legal & ~np.isin(rows.pod, taken))
    return int(free[0]) if len(free) else view.wait_action


def legs_of(history):
    """For each leg: its trip's step, when it was planned, its seconds, and the fewest cells."""
    roads, lift_time = history.roads, history.constants.lift_time
    for trip in history.trips:
        pod = history.moments[trip.step].robots.pod[trip.robot]
        if pod != trip.pod:
            yield (
                trip.step,
                trip.sent,
                trip.lifted - lift_time - trip.sent,
                roads.empty(pod, trip.pod),
            )
        start, ready = roads.pods[trip.pod], trip.lifted
        for visit in trip.visits:
            lane = roads.lanes[visit.station]
            yield trip.step, ready, visit.entered - ready, roads.between(start, lane[-1], True)
            start, ready = lane[0], visit.picks[-1]["end"]
        home = roads.between(start, roads.pods[trip.pod], True)
        yield trip.step, ready, trip.stored - lift_time - ready, home


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
def test_conflict_figures_are_what_the_legs_lost(lanes):
    env = gym.make("RMFS-v0", **DENSE, lanes=lanes, conflict_free=True)
    history = History(env, 0, spare_the_parked)
    steps, planned, seconds, cells = np.array(list(legs_of(history))).T
    lost, figures = seconds - cells * history.step_time, history.figures
    assert lost.min() > -1e-6
    assert figures["conflict_delay"] == pytest.approx(lost.sum()) and lost.sum() > 5
    visits = [visit for trip in history.trips for visit in trip.visits]
    in_buffers = sum(len(history.roads.lanes[visit.station]) - 1 for visit in visits)
    shortest = (cells.sum() + in_buffers) * history.constants.cell_size
    assert figures["conflict_detour"] == pytest.approx(figures["distance"] - shortest)
    # A conflict may cost nothing, where another way is as short.
    conflicts = sum(figures[f"conflicts_{kind}"] for kind in CONFLICTS)
    assert (lost > 1e-6).sum() <= conflicts == pytest.approx(figures["conflict_share"] * len(lost))
    for moment in history.moments:
        so_far = lost[(planned <= moment.time) & (steps < moment.step)]
        delay, routes = so_far.sum() / max(len(so_far), 1), len(so_far)
        context = moment.observation["context"]
        assert context[ContextFeature.CONFLICT_DELAY] == pytest.approx(
            delay / (delay + 4), abs=1e-5
        )
        conflicted = context[ContextFeature.CONFLICT_SHARE] * routes
        assert conflicted == pytest.approx(round(conflicted), abs=1e-3)
        assert (so_far > 1e-6).sum() <= round(conflicted) <= conflicts


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
@pytest.mark.parametrize("walls", [0, 12])
def test_way_round_parked_robots_is_the_shortest(lanes, walls):
    """One robot works. The others stand under half of the pods, and always wait."""
    draw = np.random.default_rng(walls)
    rows = [list(row) for row in rmfs_gym.generate_instance(0, aisles=4, cross_aisles=2).floor.rows]
    cells = [(x, y) for y, row in enumerate(rows) for x, symbol in enumerate(row) if symbol == "P"]
    for x, y in draw.permutation(cells)[:walls]:
        rows[y][x] = "#"
    floor = rmfs_gym.Floor(["".join(row) for row in rows])
    pods = draw.permutation(len(floor.pod_cells)).tolist()
    (worker, *wanted), parked = pods[:41], pods[41:115]
    stock, orders = [[pod] for pod in range(len(pods))], [[pod] for pod in wanted]
    instance = rmfs_gym.Instance(floor, stock, orders, [worker, *parked])
    env = gym.make("RMFS-v0", instance=instance, lanes=lanes, conflict_free=True)
    env.reset(seed=0)
    view, terminated = env.unwrapped.view, False
    while not terminated:
        terminated = env.step(0 if view.robot == 0 else view.wait_action)[2]
    roads, trajectory = Roads(floor, lanes), env.unwrapped.schedule()["robots"][0]["track"]
    blocked, detours = frozenset(roads.pods[pod] for pod in parked), 0
    for carried, group in groupby(trajectory, lambda row: row[3]):
        leg = list(group)
        start, goal = tuple(leg[0][1:3]), tuple(leg[-1][1:3])
        if carried == -1:
            shortest = roads.between(start, goal, False, blocked)
            assert leg[-1][0] - leg[0][0] == pytest.approx(shortest / 1.3)
            detours += shortest > roads.between(start, goal, False)
    assert detours > 3
