"""What a robot without a task can be told, and storage in any place."""

import gymnasium as gym
import numpy as np
import pytest
from cases import LITTLE, shop
from helpers import play

import rmfs_gym
from rmfs_gym import ContextDay, TaskDay, TaskFeature

# Pod i stands at x = i + 1 up to pod 4. The free place is right above the station.
GAP = ("..............", ".PPPPP_PPPPPPC", "..............", "######bS######")
BUSY = LITTLE | {"idle_rule": "policy", "pod_fill": 0.7, "storage_rule": "nearest", "skus": 12}


def lull_after_one_order(**keywords):
    """Pod 0 has served an order, and is back in its far place. The next order comes at 500 s."""
    keywords = {"idle_rule": "policy", "storage_rule": "policy"} | keywords
    env = shop([[0], [0]], [0], GAP, fields={"releases": [0, 500]}, **keywords).unwrapped
    observation, _ = env.reset(seed=0)
    while not env.view.is_idle_decision:
        observation = env.step(0)[0]
    return env, observation


def take(env, kind):
    return env.step(env.view.tasks.kind.tolist().index(kind))


def test_robot_that_stays_is_not_asked_again_until_something_changes():
    env, observation = lull_after_one_order()
    assert observation["context_day"][ContextDay.IDLE_DECISION] == 1
    assert observation["task_day"][0, TaskDay.STAY] == 1 and not observation["action_mask"][-1]
    take(env, "stay")
    assert (env.view.time, env.view.is_idle_decision) == (500, False)


def test_robot_that_stays_is_asked_again_when_a_shift_changes():
    env, _ = lull_after_one_order(shifts=[[(0, 200), (300, 900)]])
    times = []
    while env.view.is_idle_decision:
        times.append(env.view.time)
        take(env, "stay")
    assert times[1:] == [200, 300]


def test_pod_is_moved_to_the_free_place_and_its_next_trip_is_shorter():
    env, observation = lull_after_one_order()
    row = env.view.tasks.kind.tolist().index("move")
    began, driven, scale = env.view.time, env.figures()["distance"], env.view.distance_scale
    assert (env.view.tasks.pod[row], env.view.move_target(row)) == (0, (6, 1))
    assert observation["task_day"][row, TaskDay.MOVE_DISTANCE] * scale == pytest.approx(7)
    assert observation["tasks"][row, TaskFeature.SAVING] * 2 * scale == pytest.approx(10)
    env.step(row)
    assert (env.view.time - began, env.figures()["distance"] - driven) == (1 + 7 + 1, 7)
    assert env.view.pods[0].tolist() == (6, 1, -1)
    while not env.step(0)[2]:
        pass
    schedule = env.schedule()
    assert rmfs_gym.check_schedule(schedule) == [] and schedule["picks"][1]["start"] == 504
    schedule["instance"]["idle_rule"] = "stay"
    assert [violation.rule for violation in rmfs_gym.check_schedule(schedule)] == ["pod-move"]


def test_pods_keep_their_places_under_fixed_storage():
    env, _ = lull_after_one_order(storage_rule="fixed")
    assert set(env.view.tasks.kind) == {"stay", "park"}


def test_robot_parks_under_another_pod():
    env, _ = lull_after_one_order()
    began, row = env.view.time, env.view.tasks[env.view.tasks.kind == "park"][0]
    take(env, "park")
    assert env.view.time - began == row.x - 1 > 0
    assert env.view.robots[0].x == row.x and env.view.pods[row.pod].robot == -1


def test_robot_charges_in_a_lull():
    env, _ = lull_after_one_order(battery_time=90, charge_time=45)
    began = env.view.time
    take(env, "charge")
    # The trip was 16 m with a pod, and the charger is 12 m away.
    assert env.view.time - began == pytest.approx(12 + (16 * 1.25 + 12) / 90 * 45)
    assert env.view.robots.battery[0] == 90 and "charge" not in env.view.tasks.kind


def test_restless_robot_runs_out_of_moves():
    env, moves = lull_after_one_order()[0], 0
    while env.view.is_idle_decision:
        env.step(len(env.view.tasks) - 1)
        moves += 1
    assert (moves, env.view.time) == (4, 500)


@pytest.mark.parametrize("policy", ["nearest", "regret", "learned"])
def test_dispatchers_stay_and_so_cost_what_they_do_without_lulls(policy):
    envs = (
        gym.make("RMFS-v0", **BUSY | {"idle_rule": r}, order_rate=90) for r in ("stay", "policy")
    )
    without, directed = (play(env, policy)[0] for env in envs)
    assert directed.cost == without.cost and directed.decisions > without.decisions


@pytest.mark.parametrize("candidates", [None, 5])
def test_any_storage_offers_every_free_place(candidates):
    keywords = BUSY | {"storage_rule": "any", "idle_rule": "stay", "candidates": candidates}
    keywords["skus"] = 200
    env = gym.make("RMFS-v0", **keywords).unwrapped
    env.reset(seed=0)
    floor, generator, seen = env.view.floor, np.random.default_rng(0), 0
    places = {floor.xy(cell) for symbol in "P_" for cell in floor.cells_of(symbol)}
    while env.is_running:
        rows, pods = env.view.tasks, env.view.pods
        if env.view.is_storage_decision:
            offered = [(row.x, row.y) for row in rows]
            standing = {(pod.x, pod.y) for pod in pods if pod.robot == -1}
            assert len(set(offered)) == len(offered) and not standing & set(offered)
            assert (
                len(offered) == 5
                if candidates
                else set(offered) >= places - {(p.x, p.y) for p in pods}
            )
            seen += 1
        env.step(generator.choice(np.flatnonzero(rows.legal)))
    assert seen > 10 and rmfs_gym.check_schedule(env.schedule()) == []


@pytest.mark.parametrize(("kind", "lifts"), [("park", 0), ("move", 2)])
def test_others_see_when_a_directed_robot_will_be_free(kind, lifts):
    keywords = {"idle_rule": "policy", "storage_rule": "policy", "lift_time": 1.5}
    keywords["shifts"] = [[(0, 200), (300, 900)]]  # at 200 s, all three are asked in turn
    env = shop([[0], [0]], [9, 3, 0], GAP, fields={"releases": [0, 500]}, **keywords).unwrapped
    env.reset(seed=0)
    while env.view.time < 200:
        env.step(0)
    view, driven = env.view, env.figures()["distance"]
    robot = view.robot
    take(env, kind)
    assert view.time == 200
    expected = view.robots.free_at[robot]
    while view.time < 300:
        take(env, "stay")
    assert 200 < expected == 200 + env.figures()["distance"] - driven + 1.5 * lifts


def test_robot_that_stays_is_asked_again_as_each_stretch_of_demand_begins():
    keywords = {"order_rate": [(70, 1), (130, 2)], "idle_rule": "policy", "robots": 1, "orders": 2}
    env = gym.make("RMFS-v0", **LITTLE | keywords).unwrapped
    env.reset(seed=0)
    times = []
    while env.view.is_idle_decision:
        times.append(env.view.time)
        take(env, "stay")
    turns = sorted(day + part for day in range(0, 40_000, 200) for part in (0, 70))
    assert len(times) > 3 and times == [time for time in turns if time < env.view.time]


def test_the_recorded_choices_of_a_lull_name_a_target_for_moves_alone():
    env, _ = lull_after_one_order()
    kinds = env.view.tasks.kind.tolist()
    take(env, "move")
    while not env.step(0)[2]:
        pass
    lull = next(d for d in env.schedule(decisions=True)["decisions"] if d["kind"] == "idle")
    targets = [(choice["kind"], choice.get("target")) for choice in lull["choices"]]
    assert targets == [(kind, [6, 1] if kind == "move" else None) for kind in kinds]
    assert (lull["taken"], lull["robot"], lull["station"]) == (kinds.index("move"), 0, None)


def test_no_conflict_free_robot_is_offered_a_pod_that_another_stands_under():
    keywords = {"idle_rule": "policy", "storage_rule": "policy", "conflict_free": True}
    keywords["shifts"] = [[(0, 100), (150, 200), (300, 900)]]  # each change asks all three again
    env = shop([[0], [0]], [9, 3, 0], GAP, fields={"releases": [0, 500]}, **keywords).unwrapped
    env.reset(seed=0)
    offers = 0
    while env.is_running:
        rows, robots = env.view.tasks, env.view.robots
        if env.view.is_idle_decision:
            others = {(r.x, r.y) for r in np.delete(robots, env.view.robot) if r.idle}
            offered = {(row.x, row.y) for row in rows if row.kind != "stay"}
            assert not offered & others
            offers += bool(offered and others)
        env.step(0)
    assert offers > 2
