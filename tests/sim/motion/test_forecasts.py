"""What robots expect, against what then happens."""

import numpy as np
import pytest
from cases import shop
from helpers import ROW_OF_PODS, SMALL, decisions

from rmfs_gym import RMFSEnv, TaskFeature

FOLDED = (*ROW_OF_PODS[:3], "####b##.######", "####bbb.######", "######S.######")
PHYSICS = {"acceleration": 0.5, "turn_time": 0.8, "loaded_speed": 0.7}


def watched(orders, **keywords):
    """Each robot fetches the pod above it, while a further one is asked every second, and waits.

    Returns what the workers expected at each time, when they lifted their pods and reached the
    entrance, and when they were free."""
    pods, ticks = [order[0] for order in orders], range(1, 130)
    fields = {"releases": [0] * len(orders) + [*ticks]}
    keywords |= {"fields": fields, "order_capacity": 200, "lift_time": 1.5, "pick_time": 9}
    env = shop(orders + [[11]] * len(ticks), [*pods, 11], FOLDED, **keywords).unwrapped
    env.reset(seed=0)
    view, expected = env.view, {}
    while view.time < ticks[-1]:
        expected[view.time] = view.robots.free_at[:-1].copy()
        own = (
            view.tasks.pod.tolist().index(pods[view.robot]) if view.time == 0 else view.wait_action
        )
        env.step(own)
    while not env.step(0)[2]:
        pass
    events = []
    for robot in env.schedule()["robots"][:-1]:
        lifted = min(time for time, _, _, pod in robot["track"] if pod >= 0)
        entered = min(time for time, x, y, _ in robot["track"] if (x, y) == (4, 3))
        stored = min(time for time, _, _, pod in robot["track"] if pod < 0 and time > lifted)
        events.append((lifted, entered, stored))
    return expected, events


@pytest.mark.parametrize("conflict_free", [False, True])
@pytest.mark.parametrize("physics", [{}, PHYSICS], ids=["points", "physics"])
def test_a_lone_robot_that_has_its_pod_knows_when_it_will_be_free(physics, conflict_free):
    expected, [(lifted, _, stored)] = watched([[8]], conflict_free=conflict_free, **physics)
    seen = [free_at[0] for time, free_at in expected.items() if lifted < time < stored]
    assert len(seen) > 20 and seen == pytest.approx([stored] * len(seen), abs=0.02)


@pytest.mark.parametrize("pack_time", [0, 4])
def test_robots_in_a_queue_know_when_they_will_be_free(pack_time):
    expected, events = watched([[2], [5], [9]], pack_time=pack_time)
    for robot, (_, entered, stored) in enumerate(events):
        seen = [free_at[robot] for time, free_at in expected.items() if entered < time < stored]
        assert len(seen) > 10 and seen == pytest.approx([stored] * len(seen), abs=0.02)


def test_the_first_rival_to_arrive_counts_its_starts_and_turns():
    env = RMFSEnv(**SMALL | {"orders": 30, "robots": 7}, acceleration=0.15, turn_time=3)
    env.reset(seed=0)
    view, overtaken = env.view, 0
    for observation in decisions(env):
        rivals = np.delete(view.robots, view.robot)
        waits = (rivals.free_at - view.time).clip(0)
        for row in np.flatnonzero(view.tasks.legal):
            pod = view.tasks.pod[row]
            times = waits + [view.empty_time(other, pod) for other in rivals.pod]
            shown = observation["tasks"][row, TaskFeature.RIVAL_ARRIVAL]
            assert view.time_scale * shown / (1 - shown) == pytest.approx(times.min(), abs=0.8)
            metres = np.array([view.empty_distance(other, pod) for other in rivals.pod])
            overtaken += times[np.argmin(waits + metres / 1.3)] > times.min() + 1
    assert overtaken > 5
