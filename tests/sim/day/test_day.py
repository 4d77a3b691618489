"""A working day, on cases worked on paper. Robots drive 1 m/s, and a wage is 1 euro a second."""

import gymnasium as gym
import numpy as np
import pytest
from cases import LITTLE, SHOP, shop
from helpers import play
from scipy import stats

import rmfs_gym
from rmfs_gym import ContextDay, InputError, TaskDay

# Pods 1 and 7 are lifted in 1 s, and are then 3 m from the stations 0 and 1.
TWO_STATIONS = ("..............", ".PPPPPPPPPPPP.", "..............", "##bS####bS####")
STRETCHES = [(300, 0), (600, 240), (100, 1800), (200, 60)]


def two_stations(orders, releases, **keywords):
    fields = {"releases": releases}
    return shop(orders, [1, 7], TWO_STATIONS, fields=fields, wage_per_hour=3600, **keywords)


def picks_of(schedule):
    return [(pick["station"], pick["start"], pick["end"]) for pick in schedule["picks"]]


def test_closed_station_finishes_its_order_and_the_last_works_overtime():
    env = two_stations([[1], [7]], [0, 20], shifts=[[(0, 10)], [(100, 108)]])
    result, schedule = play(env, "paper")
    assert [(o["station"], o["start"]) for o in schedule["orders"]] == [(0, 0), (1, 100)]
    assert result.makespan > 108
    overtime = result.makespan - 108
    assert picks_of(schedule)[0] == (0, 4, 14)
    assert result.cost_wages == pytest.approx(14 + 8 + 1.5 * overtime)
    assert result.picker_utilisation == pytest.approx(20 / (14 + 8 + overtime))


def test_break_is_unpaid_and_only_the_last_station_goes_on():
    shifts = [[(0, 30), (50, 60)], [(0, 20)]]
    result, schedule = play(two_stations([[1], [1], [1]], [0, 40, 200], shifts=shifts), "paper")
    assert [(o["station"], o["start"]) for o in schedule["orders"]] == [(0, 0), (0, 50), (0, 200)]
    assert result.cost_wages == pytest.approx(30 + 10 + 20 + 1.5 * (result.makespan - 60))


def test_order_that_comes_as_a_shift_ends_is_too_late_for_it():
    _, schedule = play(two_stations([[1]], [30], shifts=[[(0, 30)], [(45, 99)]]))
    assert (schedule["orders"][0]["station"], schedule["orders"][0]["start"]) == (1, 45)


def test_shifts_that_never_end_change_nothing():
    keywords = LITTLE | {"bundle_size": 2, "order_rate": 300}
    always = [[(0, 50), (50, 1e9)], [(0, 1e9)]]
    plain, staffed = (play(gym.make("RMFS-v0", **keywords, shifts=s))[0] for s in (None, always))
    assert (staffed.makespan, staffed.distance) == (plain.makespan, plain.distance)
    assert staffed.cost == pytest.approx(plain.cost)


@pytest.mark.parametrize("order_rule", ["auction", "fifo", "nearby", "policy"])
def test_no_rule_sends_an_order_to_a_closed_station(order_rule):
    shifts = [[(0, 60), (200, 900)], [(40, 120)]]
    env = gym.make("RMFS-v0", **LITTLE, order_rate=200, shifts=shifts, order_rule=order_rule)
    orders = play(env, "regret")[1]["orders"]
    assert {order["station"] for order in orders} == {0, 1}
    assert not [o for o in orders if o["station"] == 0 and 60 <= o["start"] < 200]
    assert all(40 <= o["start"] < 120 for o in orders if o["station"] == 1)


def test_each_station_picks_at_its_own_speed():
    _, schedule = play(two_stations([[1], [7]], [0, 0], pick_time=[6, 15], order_capacity=1))
    assert picks_of(schedule) == [(0, 4, 10), (1, 4, 19)]


def test_random_pick_times_keep_each_stations_mean_and_its_packing():
    keywords = LITTLE | {"orders": 500, "pick_time": [6, 20], "pick_time_cv": 0.5, "pack_time": 4}
    picks = np.array(picks_of(play(gym.make("RMFS-v0", **keywords))[1]))
    for station, mean in enumerate([6, 20]):
        _, starts, ends = picks[picks[:, 0] == station].T
        assert np.mean(ends - starts - 4) == pytest.approx(mean - 4, rel=0.1)
        assert np.std(ends - starts) == pytest.approx(0.5 * (mean - 4), rel=0.2)


def expected_orders(times):
    edges = np.cumsum([0, *(seconds for seconds, _ in STRETCHES * 60)])
    return np.interp(times, edges, np.cumsum([0, *(s * r / 3600 for s, r in STRETCHES * 60)]))


def test_arrivals_are_a_poisson_process_that_follows_the_stretches():
    releases = rmfs_gym.generate_instance(3, orders=4000, order_rate=STRETCHES).releases
    assert min(time % 1200 for time in releases) >= 300
    gaps = np.diff([0, *expected_orders(releases)])
    assert stats.kstest(gaps, "expon").pvalue > 0.01
    counts = np.histogram(np.mod(releases, 1200), [300, 900, 1000, 1200])[0]
    assert stats.chisquare(counts, np.array([40, 50, 10 / 3]) / (280 / 3) * 4000).pvalue > 0.01


def test_fork_draws_the_orders_to_come_from_the_same_stretches():
    env = gym.make("RMFS-v0", **LITTLE | {"orders": 600}, order_rate=STRETCHES).unwrapped
    env.reset(seed=0)
    while env.view.time < 700:
        env.step(0)
    known, now = len(env.view.orders), env.view.time
    releases = env.fork(5).instance.releases
    assert releases[:known] == env.instance.releases[:known]
    assert releases[known] != env.instance.releases[known]
    assert stats.kstest(np.diff(expected_orders([now, *releases[known:]])), "expon").pvalue > 0.01


def test_profile_of_releases_counts_each_stretch():
    assert rmfs_gym.rate_profile([0, 10, 899, 2000], 900) == [(900, 12), (900, 0), (900, 4)]
    instance = rmfs_gym.generate_instance(0, orders=90, order_rate=STRETCHES)
    profile = rmfs_gym.rate_profile(instance, 300)
    assert profile[0] == (300, 0) and sum(s * r / 3600 for s, r in profile) == pytest.approx(90)
    with pytest.raises(InputError, match="timestamps"):
        rmfs_gym.rate_profile(rmfs_gym.generate_instance(0, orders=5))


def test_policy_sees_the_rate_and_the_staffing_to_come():
    fields = {"releases": [200], "order_rate": [(500, 40), (1500, 200)]}  # 160 on average
    shifts = [[(0, 500), (1400, 5000)], [(0, 2900)]]
    env = shop([[1]], [1], TWO_STATIONS, fields=fields, shifts=shifts, pick_time=[5, 15])
    observation, _ = env.reset(seed=0)
    seen, view = observation["context_day"], env.unwrapped.view
    rates = np.array([40, (300 * 40 + 300 * 200) / 600, 200, (500 * 40 + 1300 * 200) / 1800])
    assert seen[ContextDay.RATE_NOW :][:4] == pytest.approx(rates / (rates + 160))
    assert seen[ContextDay.STAFF_NOW :] == pytest.approx([1, 0.75, 0.75, 0.75])
    assert seen[ContextDay.TIME_OF_DAY] == pytest.approx(view.time_of_day) == 0.1
    row = observation["task_day"][0]
    assert row[TaskDay.STATION_CLOSING] == pytest.approx(300 / (300 + 300))
    assert row[TaskDay.STATION_PICK_TIME] == pytest.approx(5 / (5 + 10))
    assert view.pickers.tolist() == [(True, 500, 5), (True, 2900, 15)]
    assert view.stretches == ((500, 40), (1500, 200))


def test_settling_up_prices_the_missing_charge():
    keywords = {"battery_time": 500, "charge_time": 200, "wage_per_hour": 3600, "settle_up": True}
    result, schedule = play(shop([[5]], [5, 0], **keywords, cost_per_robot_hour=360))
    # One robot of two has carried a pod for 6 m. A worker and two robots cost 1.2 a second.
    settlement = 6 * 1.25 / 500 * 200 / 2 * 1.2
    assert schedule["figures"]["cost_settlement"] == pytest.approx(settlement)
    unsettled, _ = play(
        shop([[5]], [5, 0], **keywords | {"settle_up": False}, cost_per_robot_hour=360)
    )
    assert result.cost - unsettled.cost == pytest.approx(settlement)


@pytest.mark.parametrize("seed", range(3))
def test_a_charge_that_outlasts_the_last_pick_is_still_paid(seed):
    env = gym.make("RMFS-Day-v0", orders=60, wage_per_hour=900, cost_per_km=0, put_time=0)
    _, schedule = play(env, "priority", seed=seed)
    last_pick = max(pick["end"] for pick in schedule["picks"])
    left = [c["end"] - max(c["start"], last_pick) for c in schedule["charges"]]
    seconds = sum(each for each in left if each > 0)
    # Four workers cost 1 a second, which 12 robots share.
    assert schedule["figures"]["cost_settlement"] > seconds / 12 > 0


def test_settling_up_prices_each_unput_bundle():
    keywords = {"bundle_size": 4, "put_time": 7, "wage_per_hour": 3600, "cost_per_km": 100}
    fields = {"units": [[4]] * 12, "quantities": [[3], [4], [4]], "skus_per_pod": 2}
    env = shop([[5], [6], [7]], [0], fields=fields, settle_up=True, **keywords)
    _, schedule = play(env, "fifo")
    bundles, cells = schedule["unput_bundles"], len(SHOP) + len(SHOP[0])
    assert bundles == env.unwrapped.view.stations.open_lines[1] > 0
    expected = bundles * ((7 + cells) * 2 + cells * 0.1)
    assert schedule["figures"]["cost_settlement"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"shifts": [[(0, 50), (40, 90)], []]}, r"shifts\[0\].*overlap"),
        ({"shifts": [[(0, 50)]]}, "shifts has 1 entries, but there are 2"),
        ({"shifts": [(0, 50), (0, 50)]}, r"shifts\[0\] must be a list of \(start, end\)"),
        ({"shifts": [[], []]}, "shifts staffs no station"),
        ({"shifts": [[(9, 9)], []]}, r"shifts\[0\].*must end after"),
        ({"shifts": 5}, "shifts must be a list"),
        ({"pick_time": [8, 9, 10]}, "pick_time has 3 entries"),
        ({"pick_time": [8, -1]}, r"pick_time\[1\]"),
        ({"pick_time": [8, 2], "pack_time": 3}, "pack_time"),
        ({"order_rate": [(100, 0), (50, 0)]}, "order_rate has no rate above zero"),
        ({"order_rate": [(0, 10)]}, r"seconds of order_rate\[0\]"),
        ({"order_rate": [100, 400]}, r"order_rate must be a list of \(seconds, rate\)"),
        ({"order_rate": [(1e8, 0), (1, 1)]}, "order_rate.*over years"),
        ({"idle_rule": "roam"}, "idle_rule"),
        ({"settle_up": 1}, "settle_up"),
    ],
)
def test_bad_value_names_its_keyword(keywords, message):
    with pytest.raises(InputError, match=message):
        gym.make("RMFS-v0", **LITTLE | keywords)


@pytest.mark.parametrize("stations", [1, 5])
def test_the_days_shifts_fit_any_number_of_stations(stations):
    env = gym.make("RMFS-Day-v0", stations=stations, aisles=9, orders=8)
    assert len(env.unwrapped.view.constants.shifts) == stations
    assert play(env, "priority")[0].orders == 8


def test_a_day_has_a_charger_for_every_two_robots_whichever_sizes_are_named():
    def chargers(**keywords):
        return len(gym.make("RMFS-Day-v0", **keywords).unwrapped.view.floor.charger_cells)

    assert chargers() == chargers(robots=12) == chargers(aisles=7) == chargers(aisles=9) == 6
    assert [chargers(robots=7), chargers(robots=20), chargers(robots=20, chargers=3)] == [4, 10, 3]
