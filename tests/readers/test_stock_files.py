"""Stock files: their shapes, their units, and where their pods come to stand."""

import random

import numpy as np
import pytest
from reading import advised, lines, load, pods, refusal, write
from reading import in_empty_folder as in_empty_folder

from rmfs_gym.keywords.resolve import make_scenario

BOLT = "order,sku / A1,bolt"
FLOOR = "..... / .P#.. / .P#.. / .P#.. / .P#.. / ..... / bS###"


def named(count):
    return [f"A-{pod},s{pod + extra}" for pod in range(count) for extra in (0, 7)]


def test_a_row_without_units_is_no_stock():
    stock = "pod,sku,On hand / 0,bolt,0 / 1,nut,5 / 1,,0"
    assert pods(load(stock=stock)) == {1: "nut"}
    assert "quantity is not positive" in refusal(BOLT, stock)
    scenario = load(BOLT + " / A1,pin", stock, bundle_size=10)
    assert (pods(scenario), lines(scenario)) == ({1: "nut*5"}, "bolt*1 pin*1")


def test_units_add_up_and_take_compartments():
    stock = "pod,sku,qty / 0,a,60 / 0,b,1 / 0,a,50"
    assert load(stock=stock, unit_time=1).stock.units is None
    scenario = load(stock=stock, bundle_size=10)
    assert (pods(scenario), scenario.recipe.skus_per_pod) == ({0: "a*110 b*1"}, 12)
    (advice,) = advised(refusal(stock=stock, bundle_size=10, skus_per_pod=11))
    assert load(stock=stock, bundle_size=10, **advice).recipe.skus_per_pod == 12
    assert "stock_file" in refusal(stock=stock, skus_per_pod=12)


@pytest.mark.parametrize("keywords", [{}, {"aisles": 9}, {"pod_fill": 0.7, "bundle_size": 5}])
def test_order_of_rows_makes_no_difference(keywords):
    rows, results = named(57), []
    for seed in range(3):
        random.Random(seed).shuffle(rows)
        scenario = load(stock=" / ".join(["pod,sku", *rows]), **keywords)
        results.append((scenario.floor, pods(scenario), scenario.sku_names))
    assert results[0] == results[1] == results[2]
    assert len(results[0][1]) == 57


@pytest.mark.parametrize("count", [4, 205, 2500])
@pytest.mark.parametrize("stations", [1, 6])
def test_floor_fits_named_pods(count, stations):
    scenario = load(stock=" / ".join(["pod,sku", *named(count)]), stations=stations)
    assert scenario.stations == stations
    assert count <= scenario.pods <= max(1.15 * count, 60)


def test_pods_are_spread_over_a_floor_of_a_given_size(caplog):
    scenario = load(stock=" / ".join(["pod,sku", *named(50)]), aisles=17, cross_aisles=9)
    floor = scenario.floor
    xs, ys = np.transpose([floor.xy(floor.pod_cells[pod]) for pod in pods(scenario)])
    quarters = np.histogram2d(xs, ys, 2, [(0, 54), (0, 60)])[0]
    assert quarters.min() >= 10
    assert "spread over the floor's 1,800" in caplog.text
    too_many = " / ".join(["pod,sku", *named(5)])
    assert "draw more pods" in refusal(stock=too_many, floor_file=write("floor.txt", FLOOR))


def test_numbers_are_places_unless_they_cannot_be(caplog):
    stock = "pod,sku / 7,a / 30,b"
    scenario = load(stock=stock)
    assert (scenario.pods, pods(scenario)) == (1800, {7: "a", 30: "b"})
    aisles, cross_aisles = advised(caplog.text)
    scenario = load(stock=stock, **aisles, **cross_aisles)
    assert (scenario.pods, pods(scenario)) == (40, {7: "a", 30: "b"})
    assert load(stock="pod,sku / 50001,a / 50002,b").pods < 100
    from_one = load(stock="pod,sku / 4,d / 1,a / 2,b / 3,c", floor_file=write("floor.txt", FLOOR))
    assert pods(from_one) == {0: "a", 1: "b", 2: "c", 3: "d"}


@pytest.mark.parametrize(
    "stock",
    [
        "pod,sku,x,y / A,a,1,4 / B,b,1,2",
        "sku,Cell Y,Cell X / a,4,1 / b,2,1",
        "pod,sku,row,col / 0,a,4,1 / 1,b,2,1",
        'rack,cell,sku / A,"(1, 4)",a / B,"(1, 2)",b',
    ],
)
def test_cell_columns_place_the_pods(stock):
    assert pods(load(stock=stock, floor_file=write("floor.txt", FLOOR))) == {3: "a", 1: "b"}


def test_cells_must_be_pod_cells_of_a_given_floor_and_else_keep_their_bearings():
    floor = write("floor.txt", FLOOR)
    assert "row 3: cell (2, 2)" in refusal(
        stock="pod,sku,x,y / A,a,1,4 / B,b,2,2", floor_file=floor
    )
    assert "another pod's" in refusal(stock="pod,sku,x,y / A,a,1,4 / B,b,1,4", floor_file=floor)
    cells = [(x, y) for x in range(10) for y in range(10)]
    rows = [f"P{random.Random(f'{x}{y}').random()},{x}_{y},{1.5 * x},{1.5 * y}" for x, y in cells]
    scenario = load(stock=" / ".join(["pod,sku,x,y", *rows]))
    own = [list(map(int, sku.split("_"))) for sku in pods(scenario).values()]
    placed = [scenario.floor.xy(scenario.floor.pod_cells[pod]) for pod in pods(scenario)]
    assert np.corrcoef(np.transpose(own), np.transpose(placed)).diagonal(2).min() > 0.9


@pytest.mark.parametrize(
    ("stock", "keywords"),
    [
        ("rack,c1,c2,c3 / 0,bolt,nut,hinge / 1,latch,nut,", {}),
        ("pod,SKU 1,SKU 2,SKU 3,note / 0,bolt,nut,hinge,x / 1,latch,,nut,y", {}),
        ("pod,sku,sku2,sku3 / 0,bolt,nut,hinge / 1,latch,nut", {}),
        ("pod,sku,sku,sku / 0,bolt,nut,hinge / 1,latch,nut,", {}),
        ("pod,SKU A,SKU B,SKU C / 0,bolt,nut,hinge / 1,latch,nut,", {}),
        ("pod,skus / 0,bolt;nut;hinge / 1,latch;nut", {}),
        ("pod,top,mid,low / 0,bolt,nut,hinge / 1,latch,nut,", {"stock_sku_column": "top,mid,low"}),
        ("pod,top,mid,low / 0,bolt,nut,hinge / 1,latch,nut,", {"sku_column": "top,mid,low"}),
        ("0,bolt,nut,hinge / 1,latch,nut", {"pod_column": 1, "stock_sku_column": "2,3,4"}),
    ],
)
def test_a_row_may_hold_all_skus_of_its_pod(stock, keywords):
    assert pods(load(BOLT, stock, **keywords)) == {0: "bolt nut hinge", 1: "latch nut"}


def test_wide_stock_pairs_each_sku_with_its_quantity():
    stock = "pod,sku1,qty1,sku2,qty2 / 0,a,5,b,0 / 1,b,2,c,7"
    assert pods(load(stock=stock, bundle_size=10)) == {0: "a*5", 1: "b*2 c*7"}
    assert "with commas" in refusal(stock="pod,top,low / 0,a,b")
    levels = "pod,Top SKU,Low SKU / 0,bolt,nut"
    assert pods(load(BOLT, levels, **advised(refusal(BOLT, levels))[-1])) == {0: "bolt nut"}


@pytest.mark.parametrize(
    ("orders", "stock", "keywords"),
    [
        (BOLT, "pod,Ware / 0,bolt", {}),
        (BOLT, "pod,Ware,Note / 0,bolt,x", {"sku_column": "Ware"}),
        ("order,Gut / A1,bolt", "pod,sku / 0,bolt", {"sku_column": "Gut"}),
        (
            "order,Gut / A1,bolt",
            "pod,Ware,x / 0,bolt,y",
            {"sku_column": "Gut", "stock_sku_column": "Ware"},
        ),
        ("A1,7,bolt", "pod,sku,note / 0,bolt,x", {"order_column": 1, "sku_column": 3}),
        ("sku,order / bolt,A1", "0,bolt", {"pod_column": 1, "sku_column": 2}),
        ("A1,bolt", "0,bolt,5", {"order_column": 1, "pod_column": 1, "sku_column": 2}),
        ("order,Item No,Part No / A1,x,bolt", "pod,sku / 0,bolt", {}),
        (BOLT + " / A1,POST", "pod,sku,zone / 0,bolt,A / 1,nut,B", {"where": "zone=A;sku!=POST"}),
    ],
)
def test_each_keyword_reaches_the_file_that_it_fits(orders, stock, keywords):
    scenario = load(orders, stock, **keywords)
    assert (lines(scenario), pods(scenario)) == ("bolt", {0: "bolt"})


def test_numbered_bins_are_names_and_may_need_their_aisle(caplog):
    stock = "Aisle,Bin,sku / A,1,a / B,1,b"
    assert list(pods(load(stock=stock)).values()) == ["a b"]
    scenario = load(stock=stock, **advised(caplog.text)[0])
    assert (list(pods(scenario).values()), scenario.pods) == (["a", "b"], 30)


def test_two_column_skus_match_across_the_files():
    orders, stock = "order,style,size / 1,boot,40", "pod,style,size / 0,boot,42 / 1,boot,40"
    assert pods(load(orders, stock, sku_column="style,size")) == {0: "boot 42", 1: "boot 40"}


def test_files_overrule_a_preset_s_defaults():
    soft = {"orders": 3000, "skus": 99, "sku_skew": 1.0, "bundle_size": 8, "robots": 2}
    files = {"orders_file": write("o.csv", BOLT), "stock_file": write("s.csv", "pod,sku / A,nut")}
    scenario = make_scenario(files, soft)
    assert (lines(scenario), scenario.skus, scenario.robots) == ("bolt*1", 2, 2)
