"""Figures without the start of an episode, against those worked out from its schedule."""

import json

import gymnasium as gym
import numpy as np
import pytest
from helpers import SMALL, SMALL_FLAGS

import rmfs_gym
from rmfs_gym import InputError, compare, run_episode

PRICES = {"cost_per_order_hour": 3, "cost_per_late_hour": 7, "cost_per_robot_hour": 2}
KEYWORDS = SMALL | PRICES | {"orders": 40, "order_rate": 300, "due_in": 60}
PARTS = {"bundle_size": 3, "mean_quantity": 3, "lanes": "bidirectional"}


@pytest.mark.parametrize("more", [{}, PARTS], ids=["plain", "split lines"])
@pytest.mark.parametrize("start", [0.5, 200])
def test_figures_agree_with_the_schedule(start, more):
    env = gym.make("RMFS-v0", **KEYWORDS, **more)
    whole, rest = (run_episode(env, "nearest", 3, warm_up=seconds) for seconds in (0, start))
    picks, instance = env.unwrapped.schedule()["picks"], env.unwrapped.instance
    line_ends, ends = {}, np.zeros(40)
    for pick in picks:
        line = pick["order"], pick["sku"]
        line_ends[line] = max(line_ends.get(line, 0), pick["end"])
        ends[pick["order"]] = max(ends[pick["order"]], pick["end"])
    later = ends > start
    ends, releases, dues = (np.array(x)[later] for x in (ends, instance.releases, instance.dues))
    lines, span = sum(end > start for end in line_ends.values()), whole.makespan - start
    picking = sum(max(pick["end"] - max(pick["start"], start), 0) for pick in picks)
    expected = {
        "orders": later.sum(),
        "lines": lines,
        "makespan": span,
        "throughput": 3600 * lines / span,
        "picker_utilisation": picking / (2 * span),
        "lead_time": (ends - releases).mean(),
        "lead_time_max": (ends - releases).max(),
        "late_share": (ends > dues).mean(),
        "tardiness": np.maximum(ends - dues, 0).mean(),
        "cost_wages": whole.cost_wages * span / whole.makespan,
        "cost_robots": 4 * 2 * span / 3600,
        "cost_waiting": 3 * (ends - np.maximum(releases, start)).sum() / 3600,
        "cost_lateness": 7 * np.maximum(ends - np.maximum(dues, start), 0).sum() / 3600,
    }
    assert {name: getattr(rest, name) for name in expected} == pytest.approx(expected)
    terms = sum(value for name, value in vars(rest).items() if name.startswith("cost_"))
    assert rest.cost == pytest.approx(terms) == -rest.episode_return
    assert rest.cost_distance / rest.distance == pytest.approx(whole.cost_distance / whole.distance)


def test_distance_and_decisions_start_between_the_decisions_around_it():
    env, policy = gym.make("RMFS-v0", **KEYWORDS), rmfs_gym.make_policy("nearest")
    whole, rest = (run_episode(env, policy, 3, warm_up=seconds) for seconds in (0, 200))
    observation, driven = env.reset(seed=3)[0], []
    while env.view.time < 200:
        observation = env.step(policy(observation))[0]
        driven.append(env.figures()["distance"])
    assert 0 < driven[-2] <= whole.distance - rest.distance <= driven[-1]
    assert rest.decisions == whole.decisions - len(driven)


def test_compare_says_so_and_stores_such_episodes_apart(cli, tmp_path, caplog):
    whole = compare(["fifo"], episodes=1, out=tmp_path, **SMALL)
    command = f"compare --policies fifo --episodes 1 {SMALL_FLAGS} --warm-up 30 --out . --json"
    report = json.loads(cli(command)[1])
    assert report["policies"]["fifo"]["makespan"] == whole.mean("fifo", "makespan").mean - 30
    assert "warm-up of 30 s" in report["title"] and "stored" not in caplog.text
    for seconds, message in ((1e6, "leaves nothing"), (-1, "warm_up must be")):
        with pytest.raises(InputError, match=message):
            compare(["fifo"], episodes=1, warm_up=seconds, **SMALL)


def test_counts_and_shares_are_those_since_a_decision_that_ends_the_warm_up():
    keywords = KEYWORDS | PARTS | {"skus": 30, "skus_per_pod": 1, "max_tasks": 3}
    keywords |= {"battery_time": 400, "charge_time": 30, "failure_interval": 200, "repair_time": 9}
    env = gym.make("RMFS-v0", **keywords, shifts=[[(0, 9000)], [(0, 50), (400, 9000)]]).unwrapped
    policy, moments = rmfs_gym.make_policy("nearest"), []
    observation, _ = env.reset(seed=3)
    policy.reset(env)
    while env.is_running:
        observation = env.step(policy(observation))[0]
        sim, figures = env.simulation()[0], env.figures()
        routes, decisions = sim.traffic.router.routes, sim.manager.decisions
        moments.append(
            figures
            | {"time": env.view.time, "routes": routes, "decisions": decisions}
            | {"conflicted": figures["conflict_share"] * routes, "visits": sim.manager.visits}
            | {"cut": figures["hidden_share"] * decisions, "staffed": sim.manager.staffed_seconds}
            | {"short": figures["short_share"] * len(env.view.orders)}
        )
    start = next(moment for moment in moments if moment["time"] > 200)
    since = {name: moments[-1][name] - value for name, value in start.items()}
    rest, picks = run_episode(env, policy, 3, warm_up=start["time"]), env.schedule()["picks"]
    picking = sum(max(p["end"] - max(p["start"], start["time"]), 0) for p in picks)
    amounts = ("bundles", "charges", "failures", "conflicts_crossing", "conflict_delay", "distance")
    expected = {name: since[name] for name in amounts} | {
        "conflict_share": since["conflicted"] / since["routes"],
        "hidden_share": since["cut"] / since["decisions"],
        "short_share": since["short"] / rest.orders,
        "pile_on": rest.lines / since["visits"],
        "picker_utilisation": picking / since["staffed"],
    }
    assert {name: getattr(rest, name) for name in expected} == pytest.approx(expected)
    assert all(expected.values()) and expected["short_share"] < 1
