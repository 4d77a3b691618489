"""The places and pods that rules choose and rows offer, at every step, by brute force."""

from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from ground import Ground
from helpers import decisions
from history import Roads, records

from rmfs_gym import TaskDay, TaskExtra, TaskFeature

# Few enough pods that the rules look at all of them. One robot drives a cell in a second.
KEYWORDS = {"aisles": 2, "cross_aisles": 0, "stations": 2, "robots": 1, "pod_fill": 0.7}
KEYWORDS |= {"orders": 25, "skus": 40, "skus_per_pod": 3, "sku_skew": 1, "speed": 1}


def best(choices, key):
    """All that tie for the least."""
    least = min(map(key, choices))
    return {choice for choice in choices if key(choice) <= least + 1e-6}


def expected_moves(ground, here):
    """For each of the two moves, the pods that tie for it, and where they could go."""
    places, demands, remoteness = ground.pod_places(), ground.demands(), ground.remoteness
    targets = best(ground.free(), remoteness.get)
    lowest = min(map(remoteness.get, targets))
    gains = {
        p: demand * (remoteness[p] - lowest) for p, demand in zip(places, demands, strict=True)
    }
    if max(gains.values()) <= 0:
        return [], targets
    per_cell = {place: gain / (ground.empty(here, place) + 10) for place, gain in gains.items()}
    return [best(places, lambda p, of=of: -of[p]) for of in (gains, per_cell)], targets


@pytest.mark.parametrize("lanes", ["unidirectional", "bidirectional"])
def test_rows_of_a_lull_are_those_of_the_manual(lanes):
    keywords = {"idle_rule": "policy", "storage_rule": "random", "order_rate": 20, "lanes": lanes}
    keywords |= {"aisles": 3, "orders": 40}
    env = gym.make("RMFS-v0", **KEYWORDS | keywords, conflict_free=False).unwrapped
    env.reset(seed=0)
    view, ground, seen = env.view, Ground(env), Counter()
    for observation in decisions(env):
        if not view.is_idle_decision:
            continue
        rows, places, demands = records(view.tasks), ground.pod_places(), ground.demands()
        here = view.robots[0].x, view.robots[0].y
        assert (rows[0].kind, rows[0].x, rows[0].y) == ("stay", *here)
        centre = np.average(places, axis=0, weights=demands + 1)
        parks = [
            best(places, lambda place, centre=centre: np.abs(place - centre).sum()),
            {place for place, n in zip(places, demands, strict=True) if n == demands.max()},
        ]
        moves, targets = expected_moves(ground, here)
        offered = {kind: {(r.x, r.y) for r in rows if r.kind == kind} for kind in ("park", "move")}
        assert len(rows) == 1 + len(offered["park"]) + len(offered["move"])
        assert offered["park"] <= parks[0] | parks[1]
        assert all(ties & {here, *offered["park"]} for ties in parks)
        assert offered["move"] <= set().union(*moves)
        for ties in moves:  # a pod is never moved by one cell
            is_beside = any(ground.empty(place, end) <= 1 for place in ties for end in targets)
            assert ties & offered["move"] or is_beside
        for index, row in enumerate(rows[1:], 1):
            place, flags = (row.x, row.y), observation["task_day"][index]
            assert places[row.pod] == place
            assert row.station == np.argmin([ground.to(place, station) for station in (0, 1)])
            assert flags[: TaskDay.MOVE + 1].tolist() == [0, row.kind == "park", row.kind == "move"]
            if row.kind == "move":
                target, scale = view.move_target(index), view.distance_scale
                saved = np.mean([ground.trip(place, s) - ground.trip(target, s) for s in (0, 1)])
                cells = ground.roads.between(place, target, True)
                assert target in targets
                assert flags[TaskDay.MOVE_DISTANCE] * scale == pytest.approx(cells, abs=1e-4)
                shown = observation["tasks"][index, TaskFeature.SAVING]
                assert 2 * shown * scale == pytest.approx(saved, abs=1e-4)
        seen.update((kind, len(own)) for kind, own in offered.items())
    assert seen["park", 2] > 2 and seen["move", 2] > 2, seen


@pytest.mark.parametrize("rule", ["nearest", "manhattan", "turnover"])
def test_storage_rule_takes_its_best_free_place(rule):
    keywords = KEYWORDS | {"storage_rule": rule, "station_to_station": False}
    env = gym.make("RMFS-v0", **keywords).unwrapped
    env.reset(seed=0)
    view, ground, moved = env.view, Ground(env), 0
    while env.is_running:
        row, before = records(view.tasks)[0], ground.pod_places()
        free, rank = ground.free(row.pod), ground.rank(row.pod)
        env.step(0)
        if rule == "turnover":
            free = best(free, lambda p, rank=rank: max(abs(ground.remoteness[p] - rank), 1 / 3))
        ways = {place: ground.back(place, row.station) for place in free}
        if rule == "manhattan":
            ways = {p: np.abs(np.subtract(p, ground.lanes[row.station][0])).sum() for p in free}
        assert ground.pod_places()[row.pod] in best(free, ways.get)
        moved += before != ground.pod_places()
    assert moved > 5


@pytest.mark.parametrize("rule", ["policy", "any"])
def test_rows_of_a_storage_decision_are_those_of_the_manual(rule):
    keywords = KEYWORDS | {"storage_rule": rule, "station_to_station": False, "order_capacity": 3}
    env = gym.make("RMFS-v0", **keywords).unwrapped
    env.reset(seed=0)
    view, ground, longest = env.view, Ground(env), 0
    for observation in decisions(env):
        rows = records(view.tasks)
        if not view.is_storage_decision:
            continue
        pod, station, offered = rows[0].pod, rows[0].station, [(row.x, row.y) for row in rows]
        free, places, rank = ground.free(pod), ground.pod_places(), ground.rank(pod)
        following = env.fork()
        following.step(0)
        if following.view.time - view.time > ground.back(offered[0], station) + 1:
            continue  # the robot had to wait for a task, so the next table is not this one's
        tasks = records(following.view.tasks)
        others = {places[task.pod] for task in tasks if task.pod != pod}
        ways = sorted({ground.back(place, station) for place in others})[:4]

        def beside(place, free=free):
            return best(free, lambda other: ground.empty(place, other))

        reasons = [
            {places[pod]},
            best(free, lambda place, station=station: ground.back(place, station)),
            best(free, lambda place, rank=rank: abs(ground.remoteness[place] - rank)),
            *(
                set().union(*(beside(p) for p in others if ground.back(p, station) == way))
                for way in ways
            ),
        ]
        assert offered[0] == places[pod] and len(set(offered)) == len(offered)
        assert all(ties & set(offered) for ties in reasons)
        if rule == "any":
            rest = [ground.back(place, station) for place in offered[len(reasons) + 1 :]]
            assert sorted(offered) == free and rest == sorted(rest)
        else:
            wanting = [s for s in (0, 1) if {*view.lines.sku[view.lines.station == s]}]
            nearest = [best(free, lambda place, s=s: ground.back(place, s)) for s in wanting]
            assert set(offered) <= set().union(*reasons, *nearest)
        nearest = [min([ground.empty(p, o) for o in others], default=np.inf) for p in offered]
        shown = observation["tasks"][: len(rows), TaskFeature.NEXT_TASK_DISTANCE]
        assert shown == pytest.approx(np.minimum(np.divide(nearest, view.distance_scale), 1))
        longest = max(longest, len(rows))
    assert longest >= 5


@pytest.mark.parametrize("lines", [6, 16])
def test_first_pods_are_those_of_equation_3(lines):
    """The oldest open line goes to the pod with the shortest trip for each line that it serves."""
    keywords = KEYWORDS | {"orders": 1, "lines": lines, "max_lines": 20, "stations": 1}
    env, checked = gym.make("RMFS-v0", **keywords).unwrapped, 0
    for seed in range(12):
        env.reset(seed=seed)
        view, skus = env.view, list(env.instance.orders[0])
        roads = Roads(view.floor, view.rules.lanes)
        for pod in view.tasks.pod:
            bids = {
                other: roads.round_trip(other, 0) / len({*skus} & {*view.skus_on(other)})
                for other in range(len(view.pods))
                if skus[0] in view.skus_on(other)
            }
            assert pod in best(bids, bids.get)
            checked += bids[pod] < roads.round_trip(pod, 0)
            skus = [sku for sku in skus if sku not in view.skus_on(pod)]
    assert checked > 5


def test_a_place_is_told_how_far_the_station_is_that_wants_its_pod_next():
    keywords = {"storage_rule": "policy", "station_to_station": False, "pod_rule": "policy"}
    env = gym.make("RMFS-v0", **KEYWORDS | keywords).unwrapped
    env.reset(seed=0)
    view, ground, seen = env.view, Ground(env), set()
    for observation in decisions(env):
        if view.is_storage_decision:
            row, lines = records(view.tasks)[0], records(view.lines)
            held = view.skus_on(row.pod)
            wanting = [x.station for x in lines if x.station >= 0 > x.task and x.sku in held]
            cells = ground.to((row.x, row.y), min(wanting)) if wanting else 0
            shown = observation["task_extras"][0, TaskExtra.NEXT_USE] * view.distance_scale
            assert shown == pytest.approx(cells, abs=1e-4)
            seen.add(min(wanting, default=None))
    assert seen == {0, 1, None}


@pytest.mark.parametrize("shortlist", [3, 8, 9])
def test_with_due_times_the_last_quarter_of_the_orders_are_the_most_urgent(shortlist):
    keywords = KEYWORDS | {"orders": 40, "order_rule": "policy", "shortlist": shortlist}
    plain, due = (
        gym.make("RMFS-v0", **keywords | more).unwrapped
        for more in ({}, {"due_in": 900, "rush_share": 0.2})
    )
    plain.reset(seed=0)
    due.reset(seed=0)
    changed = 0
    while due.is_running:
        if due.view.is_order_decision:
            usual, orders = plain.view.tasks.order.tolist(), due.view.orders
            backlog = np.flatnonzero(orders.station < 0).tolist()
            kept = usual[: shortlist - shortlist // 4] if len(backlog) > shortlist else usual
            urgent = sorted(set(backlog) - set(kept), key=lambda n: (orders.due[n], n))
            assert due.view.tasks.order.tolist() == [*kept, *urgent][:shortlist]
            changed += due.view.tasks.order.tolist() != usual
        for env in (plain, due):
            env.step(0)
    assert (changed > 5) == (shortlist > 3)


@pytest.mark.parametrize(
    ("rules", "is_hidden"), [({}, 0), ({"max_tasks": 9}, 1), ({"candidates": 9}, 0)]
)
def test_free_places_beyond_the_table_count_as_hidden_unless_it_holds_candidates(rules, is_hidden):
    keywords = KEYWORDS | {"orders": 2, "max_lines": 1, "storage_rule": "any", "pod_fill": 0.5}
    env = gym.make("RMFS-v0", **keywords | rules).unwrapped
    kinds = [env.view.is_storage_decision for _ in decisions(env)]
    assert env.figures()["hidden_share"] == pytest.approx(is_hidden * np.mean(kinds)) and any(kinds)
