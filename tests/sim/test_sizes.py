"""The room that an episode gets, against the episodes that need the most."""

import math

import numpy as np
import pytest
from cases import shop
from helpers import ROW_OF_PODS, play

from rmfs_gym import InputError, generate_instance
from rmfs_gym.env.config import Config
from rmfs_gym.sim import sizes


def test_every_line_may_be_split_over_all_pods():
    """Each of the 12 pods has one unit of each of 5 SKUs, and the orders take them all."""
    fields = {"units": [[1] * 5] * 12, "quantities": [[12, 12], [12, 12, 12]], "skus_per_pod": 5}
    stock, orders = [list(range(5))] * 12, [[0, 1], [2, 3, 4]]
    env = shop(orders, [0, 1], ROW_OF_PODS, stock=stock, fields=fields, bundle_size=1)
    assert len(play(env)[1]["picks"]) == 60


@pytest.mark.parametrize("keywords", [{}, {"mean_lines": 6, "max_lines": 60}], ids=str)
@pytest.mark.parametrize("orders", [1, 15, 400])
def test_room_for_the_longest_orders_is_enough_and_not_lavish(orders, keywords):
    room = sizes.most_lines(Config.of(keywords | {"orders": 400}).scenario, orders)
    drawn = (generate_instance(seed, orders=400, **keywords).orders for seed in range(8))
    longest = max(sum(sorted(map(len, each))[-orders:]) for each in drawn)
    assert longest <= room < (1.5 if orders == 400 else 4) * longest


@pytest.mark.parametrize(("stations", "capacity"), [(1, 2), (3, 5), (12, 7)])
def test_the_usual_table_is_five_deviations_above_the_lines_at_the_stations(stations, capacity):
    def rows(**rules):
        return sizes.table_size(*Config.of(keywords | rules))

    keywords, orders = {"stations": stations, "order_capacity": capacity}, stations * capacity
    lines = 2.3 * orders + 5 * 1.4 * math.sqrt(orders)
    assert lines <= rows() < lines + 8 and rows() % 8 == 0
    assert rows(pod_rule="policy") == 4 * rows()
    assert rows(order_rule="policy", shortlist=250) == max(250, rows(shortlist=250))


@pytest.mark.parametrize("skew", [0, 1])
def test_expected_holders_of_an_ordered_sku_are_those_drawn(skew):
    keywords = {"sku_skew": skew, "orders": 3000, "max_lines": 1}
    instance = generate_instance(0, **keywords)
    holders = np.bincount(np.concatenate(instance.stock))[np.ravel(instance.orders)]
    assert sizes.most_holders(Config.of(keywords).scenario) == pytest.approx(holders.mean(), 0.2)
    assert sizes.most_holders(Config.of({"instance": instance}).scenario) >= holders.max()


@pytest.mark.parametrize("routing", [{}, {"conflict_free": True}, {"turn_time": 1}], ids=str)
def test_a_robot_charges_while_it_can_still_make_any_trip_and_reach_the_charger(routing):
    """The longest empty drive is 12 cells, and the longest trip is the charger's, of 18."""
    rows = (ROW_OF_PODS[0], ".PPPPPPPPPPPPC", *ROW_OF_PODS[2:])

    def low(battery):
        env = shop([[0]], [1], rows, battery_time=battery, cell_size=2, **routing)
        return env.unwrapped.simulation(False)[0].model.low_battery

    cells = 2 * 12 + 1.25 * 18
    seconds = 2 * (1.15 * cells + 30 if routing else cells)
    least = math.ceil(seconds + (2 * (1.15 * 12 + 30) if "conflict_free" in routing else 0))
    assert (low(least), low(5000)) == pytest.approx((seconds, 1000))
    with pytest.raises(InputError, match=f"up to {least} s"):
        low(least - 1)


@pytest.mark.parametrize(("stations", "listed"), [(3, 3), (20, 12)])
def test_candidates_come_from_a_list_twice_as_long_as_the_table_of_its_stations(stations, listed):
    keywords = {"pod_rule": "policy", "aisles": 41}
    whole = sizes.table_size(*Config.of(keywords | {"stations": listed, "max_tasks": "auto"}))
    room = sizes.list_size(*Config.of(keywords | {"stations": stations, "candidates": 4}))
    assert whole - 8 < room / 2 <= whole and sizes.list_size(*Config.of(keywords)) == 0


@pytest.mark.parametrize(("replenishers", "buffer"), [(1, 2), (3, 5)])
def test_candidates_have_room_for_each_place_of_a_replenisher(replenishers, buffer):
    def room(count):
        stock = {"bundle_size": 4, "replenish_stations": count, "buffer": buffer}
        return sizes.list_size(*Config.of(stock | {"candidates": 4}))

    assert room(replenishers + 1) - room(replenishers) == 2 * (buffer + 1)
