"""`fork(seed)` draws all that is hidden anew, given what is known."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROW_OF_PODS, SMALL, tiny_env
from scipy import stats


def futures(env, seeds):
    """The schedules of these forks, each played to its end."""
    for seed in seeds:
        fork = env.unwrapped.fork(seed)
        while not fork.step(fork.action_masks().argmax())[2]:
            pass
        yield fork.schedule()


def test_pick_under_way_is_drawn_among_the_times_that_it_could_still_take():
    # The first pick has run from 4 s when the second order comes, at 9 s.
    env = tiny_env(ROW_OF_PODS, [[5], [0]], [5, 0], releases=[0, 9], pick_time_cv=0.3)
    env.reset(seed=0)
    env.step(0)
    assert (env.unwrapped.view.time, env.unwrapped.figures()["lines"]) == (9, 0)
    picks = [sorted(s["picks"], key=lambda pick: pick["order"]) for s in futures(env, range(12))]
    assert {first["start"] for first, _ in picks} == {4}
    assert min(first["end"] for first, _ in picks) >= 9
    for order in range(2):
        assert len({round(pair[order]["end"] - pair[order]["start"], 6) for pair in picks}) == 12


def test_pick_that_has_run_long_does_not_just_end_at_the_fork():
    env = tiny_env(ROW_OF_PODS, [[5], [0]], [5, 0], releases=[0, 16], pick_time_cv=1)
    for seed in range(50):
        env.reset(seed=seed)
        env.step(0)
        if not env.unwrapped.figures()["lines"]:
            break
    assert min(schedule["picks"][0]["end"] for schedule in futures(env, range(12))) > 16.001


def test_coming_failure_is_drawn_anew():
    # A failure in the first trip's 18 s is as likely as not.
    env = tiny_env(ROW_OF_PODS, [[5], [6]], [5], failure_interval=26)
    env.reset(seed=0)
    assert {len(schedule["failures"]) for schedule in futures(env, range(12))} == {0, 1}


def test_orders_to_come_are_drawn_anew_and_come_at_their_rate():
    env = gym.make(
        "RMFS-v0", aisles=1, cross_aisles=0, stations=1, robots=1, orders=12, order_rate=36
    )
    env.reset(seed=0)
    env.step(0)
    view, drawn = env.unwrapped.view, env.unwrapped.instance.to_dict()["orders"]
    known, tails = len(view.orders), []
    for schedule in futures(env, range(12)):
        orders = schedule["instance"]["orders"]
        assert orders[:known] == drawn[:known] and orders[known]["release"] > view.time
        tails.append(orders[known:])
    assert len({str([order["skus"] for order in tail]) for tail in tails}) == 12
    gaps = [np.diff([view.time, *(order["release"] for order in tail)]) for tail in tails]
    assert 70 < np.mean(gaps) < 130


@pytest.mark.parametrize("chain", [[3], [3, 3], [8, 8], [8, 3], [3, 8, 3]])
def test_no_seed_gives_a_fork_the_true_future(chain):
    def luck(env):
        schedule = next(futures(env, [None]))
        orders = schedule["instance"]["orders"]
        return orders[0]["pick_times"], orders[-1]["release"], schedule["failures"][0]["start"]

    keywords = {"orders": 12, "pick_time_cv": 0.5, "order_rate": 300, "failure_interval": 50}
    lineage = [gym.make("RMFS-v0", **keywords).unwrapped]
    lineage[0].reset(seed=3)
    for seed in chain:
        lineage.append(lineage[-1].fork(seed))
    for ancestor in (lineage[0], lineage[-2]):
        assert all(a != b for a, b in zip(luck(ancestor), luck(lineage[-1]), strict=True))


@pytest.mark.parametrize("backlog", [1, None])
def test_the_next_order_may_have_come_already_only_behind_a_full_backlog(backlog):
    keywords = {"orders": 30, "order_rate": 900, "order_capacity": 1, "backlog": backlog}
    env = gym.make("RMFS-v0", **SMALL | keywords).unwrapped
    observation, _ = env.reset(seed=0)
    while len(env.view.orders) < 8 or not (env.view.orders.station < 0).any():
        observation = env.step(observation["action_mask"].argmax())[0]
    known = len(env.view.orders)
    after = env.instance.releases[known - 1] if backlog else env.view.time
    gaps = [env.fork(seed).instance.releases[known] - after for seed in range(200)]
    assert after <= env.view.time and stats.kstest(gaps, stats.expon(scale=4).cdf).pvalue > 0.01


def test_orders_that_are_drawn_anew_still_add_up_to_a_set_number_of_lines():
    env = gym.make("RMFS-v0", **SMALL | {"orders": 12, "lines": 40, "order_rate": 60})
    env.reset(seed=0)
    while len(env.unwrapped.view.orders) < 8:
        env.step(0)
    known = len(env.unwrapped.view.orders)
    drawn = [env.unwrapped.fork(seed).instance.orders for seed in range(8)]
    assert {sum(map(len, orders)) for orders in drawn} == {40} and known < 12
    assert len({str(orders[:known]) for orders in drawn}) == 1 < len(set(map(str, drawn)))


def test_a_fork_goes_on_in_its_stretch_of_an_orders_file(tmp_path):
    rows = [f"{order},s{order},{100 * order + order**2}" for order in range(30)]
    (tmp_path / "orders.csv").write_text("\n".join(["order,sku,time", *rows]))
    keywords = {"orders_file": tmp_path / "orders.csv", "timestamps": True, "orders": 5}
    env = gym.make("RMFS-v0", **SMALL | keywords).unwrapped
    env.reset(seed=0)
    assert len(env.view.orders) == 1
    assert {env.fork(seed).instance.releases for seed in range(6)} == {env.instance.releases}
