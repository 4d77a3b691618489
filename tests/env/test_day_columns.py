"""The day's columns and the flat vector, at every step, against docs/observation.md."""

import gymnasium as gym
import numpy as np
import pytest
from cases import LITTLE, WHOLE_DAY
from helpers import decisions
from history import records

from rmfs_gym import ContextDay, TaskDay, TaskFeature

STRETCHES = [(700, 40), (150, 0), (450, 120)]
SHIFTS = [[(0, 500), (900, 1400), (1400, 2600)], [(200, 1100)], [(1000, 1500), (2000, 2600)]]
PICK_TIMES = [4, 9, 17]
KEYWORDS = LITTLE | {"stations": 3, "orders": 60, "pick_time": PICK_TIMES, "battery_time": 900}
WINDOWS = (0, 600), (600, 1800), (1800, 3600)


def now_and_ahead(each_second, now):
    area = np.r_[0, each_second.cumsum()]
    ends = np.interp(now + np.array(WINDOWS), np.arange(len(area)), area)
    return np.r_[each_second[int(now)], np.diff(ends)[:, 0] / np.diff(WINDOWS)[:, 0]]


@pytest.mark.parametrize("has_stretches", [True, False])
@pytest.mark.parametrize("has_shifts", [True, False])
def test_each_column_of_the_day_means_what_the_docs_say(has_stretches, has_shifts):
    day = {"order_rate": STRETCHES if has_stretches else 60, "shifts": has_shifts and SHIFTS}
    env = gym.make("RMFS-v0", **KEYWORDS | {k: v for k, v in day.items() if v}).unwrapped
    seconds, per_hour = np.array(STRETCHES).T
    rates = np.tile(np.repeat(per_hour, seconds), 12) if has_stretches else np.ones(15_600)
    is_open = np.full((3, len(rates)), not has_shifts)
    for station, own in enumerate(SHIFTS):
        for start, end in own:
            is_open[station, start : None if end == 2600 else end] = True
    for observation in decisions(env):
        view, now = env.view, env.view.time
        ahead = now_and_ahead(rates, now)
        passed = now % 1300 / 1300 if has_stretches else min(now / 2600, 1) * has_shifts
        battery = np.mean(view.robots.battery) / 900
        expected = [0, passed, battery, *ahead / (ahead + rates.mean())]
        expected += list(now_and_ahead(is_open.mean(axis=0), now))
        assert len(expected) == len(ContextDay)
        assert observation["context_day"] == pytest.approx(expected, abs=1e-5)
        coming = is_open[:, int(now) :]
        closes = np.where(coming.all(axis=1), np.inf, int(now) + coming.argmin(axis=1))
        assert view.pickers.open.tolist() == coming[:, 0].tolist()
        assert view.pickers.closes.tolist() == np.where(coming[:, 0], closes, -1).tolist()
        table = np.zeros_like(observation["task_day"])
        for index, row in enumerate(records(view.tasks)):
            own, left = PICK_TIMES[row.station], max(closes[row.station] - now, 0)
            table[index, TaskDay.STATION_CLOSING :] = 300 / (300 + left), own / (own + 10)
        assert np.allclose(observation["task_day"], table, atol=1e-5)
    assert now > 2600


def test_flat_vector_holds_row_0_the_others_differences_from_it_and_the_context():
    keywords = WHOLE_DAY | {"orders": 6, "observation": "flat", "candidates": 3}
    env, counts = gym.make("RMFS-v0", **keywords).unwrapped, set()
    far = "EMPTY_DISTANCE RIVAL_DISTANCE RIVAL_ARRIVAL NEXT_TASK_DISTANCE SAVING"
    for vector in decisions(env):
        parts, used = env.features(), len(env.view.tasks)
        rows = np.hstack([parts[name] for name in ("tasks", "task_extras", "task_day")])
        scales = np.full(rows.shape[1], 2.0)
        scales[[TaskFeature[name] for name in far.split()]] = 12
        rows[1:used] = np.clip(scales * (rows[1:used] - rows[0]), -4, 4)
        rows[:used, TaskFeature.PRESENT] = 1
        context = [parts[name] for name in ("context", "context_extras", "context_day")]
        expected = np.concatenate([rows.ravel(), *context, parts["action_mask"][-1:]])
        assert np.allclose(vector, expected, atol=1e-5)
        counts.add((used, vector[-1]))
    assert {(2, 0), (3, 0), (3, 1)} <= counts
