"""Orders and stock as people really save them."""

import codecs

import gymnasium as gym
import pytest
from helpers import ROOT

from rmfs_gym import InputError, generate_instance
from rmfs_gym.warehouse import limits

CLEAN = """order,sku,quantity,time
A1,00123,2,2024-01-31 08:00:00
A1,85123A,1,2024-01-31 08:00:00
A2,123,1.5,2024-01-31 13:30:00
A2,café,3,2024-01-31 13:30:00
A2,café,1,2024-01-31 13:30:00
C3,00123,-1,2024-01-31 14:00:00
A4,85123A,1,2024-02-01 08:00:00
"""
EXPECTED = {
    "A1": (["00123", "85123A"], 0),
    "A2": (["123", "café"], 5.5 * 3600),
    "A4": (["85123A"], 24 * 3600),
}


def dates(first, second):
    return CLEAN.replace("2024-01-31", first).replace("2024-02-01", second)


VARIANTS = {
    "clean": CLEAN,
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decomposed": CLEAN.replace("é,3", "e\u0301,3"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace("1.5", "1,5"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "quotes": "\n".join('"' + row.replace(",", '", "') + '" ' for row in CLEAN.splitlines()),
    "headers": CLEAN.replace("order,sku,quantity,time", " Invoice No,STOCK_CODE ,Qty,Order Date"),
    "title and blanks": "Orders, week 5\n\n" + CLEAN.replace("\nA2", "\n,,,\n\nA2") + "\n\n",
    "kept zeros": CLEAN.replace("00123", '="00123"'),
    "accounting": CLEAN.replace("-1", "(1)"),
    "day first": dates("31.01.2024", "01.02.2024"),
    "month first": dates("1/31/24", "2/1/24").replace("13:30:00", "1:30 PM"),
    "month names": dates("31 Jan 2024", "1 February 2024"),
    "iso with zone": dates("2024-01-31T", "2024-02-01T")
    .replace("T ", "T")
    .replace(":00\n", ":00Z\n"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, stock=None, **keywords):
        path = tmp_path / "orders.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        if stock:
            keywords["stock_file"] = tmp_path / "stock.csv"
            keywords["stock_file"].write_text(stock, "utf-8")
        return generate_instance(orders_file=path, **keywords)

    return read


def named(instance):
    orders = zip(instance.order_names, instance.orders, instance.releases, strict=True)
    return {name: ([instance.sku_names[s] for s in skus], time) for name, skus, time in orders}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variant_reads_like_the_clean_file(read, variant, caplog):
    instance = read(VARIANTS[variant], timestamps=True)
    assert named(instance) == EXPECTED
    assert "3 orders, 5 lines; left out 1 returns" in caplog.text
    assert "merged 1 repeated lines" in caplog.text


def test_columns_and_formats_can_be_named(read):
    content = dates("01/02/2024", "02/02/2024").replace("order,sku,quantity,time", "a,b,c,d")
    columns = {"order_column": "a", "sku_column": "B", "quantity_column": "c", "time_column": "d"}
    assert named(read(content, timestamps=True, time_format="day-first", **columns)) == EXPECTED
    assert read("order,sku\n1,ж\n".encode("cp1251"), encoding="cp1251").sku_names[0] == "ж"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "no column for the order.*--order-column"),
        ("order,sku,SKU,time\n1,2,3,4\n", "could each hold the sku"),
        (CLEAN.replace("1.5", "many"), "row 4: the quantity 'many'"),
        (CLEAN.replace("1.5", "1,5"), "row 4: 5 cells under 4 headers"),
        (CLEAN.replace(",123,", ",,"), "row 4: the sku is empty"),
        (CLEAN.replace(",123,", ",1.2E+11,"), "row 4: a spreadsheet has rounded"),
        (CLEAN + 'A5,"open', "row 9.*truncated"),
        (CLEAN.encode("utf-16")[:-3], "truncated"),
        (dates("01/02/2024", "02/02/2024"), "row 8.*day or month first"),
        (dates("31/01/2024", "01/31/2024"), "row 8.*another order"),
        (dates("soon", "later"), "row 2: cannot read"),
        ("order,sku,time\n1,2,45000.5\n", "row 2.*seconds or a spreadsheet's date"),
        ("order,sku,qty,time\n1,2,0,0\n", "no order line"),
        (b"PK\x03\x04rest", "save it as CSV"),
    ],
)
def test_ambiguous_or_broken_file_names_row_and_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, timestamps=True)


def test_too_many_orders_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "ORDERS", 2)
    with pytest.raises(InputError, match="row 8: more orders than the limit"):
        read(CLEAN)


def test_pods_hold_more_when_the_file_names_more_skus(read):
    content = "order,sku\n" + "".join(f"{n % 7},s{n}\n" for n in range(250))
    instance = read(content, aisles=0, cross_aisles=0, stations=1)
    assert {len(skus) for skus in instance.stock} == {25}


def test_stock_file_places_the_skus(read):
    stock = "Pod;SKU\n7;00123\n7;123\n0;café\n9;85123A\n"
    instance = read(CLEAN, stock)
    assert [instance.sku_names[sku] for sku in instance.stock[7]] == ["00123", "123"]
    with pytest.raises(InputError, match=r"row 2: SKU '00123' is on no pod.*it has '123'"):
        read(CLEAN, stock.replace("7;00123\n", ""))
    with pytest.raises(InputError, match="row 6: there is no place for pod '1800'"):
        read(CLEAN, stock + "1800;x\n")


def test_episodes_draw_their_orders_from_the_file():
    path = ROOT / "examples/data/orders.csv"
    whole = named(generate_instance(orders_file=path))
    env = gym.make("RMFS-v0", orders_file=path, orders=5)
    samples = [env.reset(seed=seed) and named(env.instance) for seed in range(80)]
    assert all(len(sample) == 5 for sample in samples)
    assert {name: order for sample in samples for name, order in sample.items()} == whole


def test_timed_episodes_draw_one_stretch_and_count_from_its_start():
    path = ROOT / "examples/data/orders.csv"
    whole = list(named(generate_instance(orders_file=path, timestamps=True)).items())
    stretches = [
        {name: (skus, time - whole[i][1][1]) for name, (skus, time) in whole[i : i + 3]}
        for i in range(len(whole) - 2)
    ]
    env = gym.make("RMFS-v0", orders_file=path, timestamps=True, orders=3)
    drawn = [env.reset(seed=seed) and named(env.instance) for seed in range(20)]
    assert all(each in stretches for each in drawn)
    assert len({min(each) for each in drawn}) > 5
