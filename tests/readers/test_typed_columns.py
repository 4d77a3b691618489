"""Lists, durations, periods, zones and indexes, from data frames and through Parquet."""

import zoneinfo
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import pytest
from reading import in_empty_folder as in_empty_folder
from reading import lines, load, pods, refusal, write

DAY = date(2024, 3, 4)
CLOCKS = [timedelta(hours=8.5), timedelta(hours=9), timedelta(hours=33.5)]
THREE = {"order": [1, 2, 3], "sku": ["a", "b", "c"]}


def through_parquet(table, path="orders.parquet"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pytest.importorskip("pyarrow.parquet").write_table(table, path)
    return path


@pytest.fixture(params=["dict", "pandas", "polars", "arrow", "parquet"])
def held(request):
    """Puts a dict of columns into each kind of table."""
    if request.param == "dict":
        return dict
    if request.param in ("pandas", "polars"):
        return pytest.importorskip(request.param).DataFrame
    table = pytest.importorskip("pyarrow").table
    return table if request.param == "arrow" else lambda columns: through_parquet(table(columns))


@pytest.fixture(params=["pandas", "arrow", "parquet"])
def kept(request):
    """Passes a pandas frame on as it is, or with its metadata in Arrow."""
    pytest.importorskip("pandas")
    table = pytest.importorskip("pyarrow").Table.from_pandas
    ways = {"pandas": lambda frame: frame, "arrow": table}
    return ways.get(request.param, lambda frame: through_parquet(table(frame)))


def test_lists_of_skus_and_of_their_units(held):
    columns = {"order": ["a", "b"], "sku": [["x", 'y, "7"'], ["ž"]]}
    assert lines(load(orders_file=held(columns))) == 'x y, "7" | ž'
    columns["qty"] = [[2.0, 1.234], [7.0]]
    assert lines(load(orders_file=held(columns), unit_time=1)) == 'x*2 y, "7"*2 | ž*7'
    assert pods(load(stock_file=held({"pod": [0, 1], "sku": [[7, 8], [9]]}))) == {0: "7 8", 1: "9"}


def test_a_column_may_be_a_dict_of_its_cells():
    assert lines(load(orders_file={"order": {0: 7, 1: 7}, "sku": {0: "a", 1: "b"}})) == "a b"


def test_a_longer_list_may_come_after_the_sample():
    columns = {"order": range(3002), "sku": [["a"]] * 3001 + [["b", "c"]]}
    assert lines(load(orders_file=columns)).endswith("a | b c")


def test_lists_of_structs(held):
    items = [[{"qty": 2, "sku": "x"}, {"qty": 5, "sku": "y"}], [{"qty": 3, "sku": "x"}]]
    scenario = load(orders_file=held({"order": [1, 2], "items": items}), unit_time=1)
    assert lines(scenario) == "x*2 y*5 | x*3"
    unknown = held({"order": [1], "items": [[{"p": "x", "n": 2}]]})
    assert "cannot tell the SKU" in refusal(orders_file=unknown)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_arrays_and_sets_from_a_groupby(dtype):
    frame = pytest.importorskip("pandas").DataFrame({"order": [1, 1, 1, 2], "sku": list("yxyz")})
    arrays = frame.astype({"sku": dtype}).groupby("order")["sku"].unique()
    for source in (arrays, arrays.reset_index()):
        assert lines(load(orders_file=source)) == "y x | z"
    sets = frame.groupby("order")["sku"].agg(set)
    assert lines(load(orders_file=sets)) == "x y | z"
    sets.to_csv("sets.csv")
    assert lines(load(orders_file="sets.csv")) in ("x y | z", "y x | z")


def test_a_duration_is_the_time_since_its_date_or_since_the_start(held):
    for columns in ({"date": [DAY] * 3, "time": CLOCKS}, {"time": CLOCKS}):
        scenario = load(orders_file=held(THREE | columns), timestamps=True)
        assert scenario.releases == (0, 1800, 90_000)
    assert lines(load(orders_file=held(THREE | {"wait": CLOCKS}), where="wait<32400")) == "a"


@pytest.mark.parametrize("header", ["due hours", "due days", "due"])
def test_a_due_duration_keeps_its_own_unit(held, header):
    dues = [timedelta(hours=1), timedelta(days=2), timedelta(seconds=90.5)]
    columns = THREE | {"time": [datetime(2024, 3, 4, 8)] * 3, header: dues}
    assert load(orders_file=held(columns), due_column=header).due_ins == (3600, 172_800, 90.5)


def test_durations_of_numpy_and_of_a_workbook():
    seconds = np.array([60, 90, 3600], "timedelta64[s]")
    assert load(orders_file=THREE | {"due": seconds}, due_column="due").due_ins == (60, 90, 3600)
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["order", "sku", "date", "time", "due hours"])
    for order, due in enumerate([timedelta(hours=1), time(0, 30), timedelta(hours=26)]):
        book.active.append([order, "a", DAY, CLOCKS[order], due])
    book.save("book.xlsx")
    scenario = load(orders_file="book.xlsx", timestamps=True, due_column="due hours")
    assert (scenario.releases, scenario.due_ins) == ((0, 1800, 90_000), (3600, 1800, 93_600))


@pytest.mark.parametrize(
    ("frequency", "step"), [("min", 60), ("15min", 900), ("h", 3600), ("D", 86_400)]
)
def test_periods_count_in_their_own_unit(kept, frequency, step):
    pandas = pytest.importorskip("pandas")
    periods = pandas.period_range("2024-03-04", periods=3, freq=frequency)
    source = kept(pandas.DataFrame(THREE | {"time": periods}))
    assert load(orders_file=source, timestamps=True).releases == (0, step, 2 * step)


def test_an_index_is_a_column_and_no_sku(kept):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"sku": ["a"] * 2500}, pandas.RangeIndex(10, 5010, 2, name="order"))
    assert load(orders_file=kept(frame)).order_names == tuple(map(str, range(10, 5010, 2)))
    baskets = pandas.DataFrame({"first": ["a", "b"], "second": ["c", None]}, ["p", "q"])
    assert lines(load(orders_file=kept(baskets), baskets=True)) == "a c | b"
    timed = pandas.DataFrame(THREE, pandas.date_range("2024-03-04", periods=3, freq="min"))
    scenario = load(orders_file=kept(timed), timestamps=True, time_column="__index_level_0__")
    assert scenario.releases == (0, 60, 120)


@pytest.mark.parametrize("source", ["run=1/days", "run=1/days/*/*/*"])
@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_the_folders_of_a_partitioned_table_are_columns(source, kind):
    for order, (day, shop) in enumerate([("01", "A%2FB"), ("02", "C")]):
        path = Path(f"run=1/days/date=2024-03-{day}/shop={shop}/part-0.{kind}")
        if kind == "csv":
            path.parent.mkdir(parents=True)
            write(path, f"order,sku,time / {order},s{order},08:3{order}")
        else:
            columns = {"order": [order], "sku": [f"s{order}"], "time": [time(8, 30 + order)]}
            through_parquet(pytest.importorskip("pyarrow").table(columns), path)
    assert load(orders_file=source, timestamps=True).releases == (0, 86_460)
    assert lines(load(orders_file=source, where="date=2024-03-02")) == "s1"
    assert lines(load(orders_file=source, where="shop=A/B")) == "s0"


@pytest.fixture
def no_system_zones():
    zoneinfo.reset_tzpath([])
    zoneinfo.ZoneInfo.clear_cache()
    yield
    zoneinfo.reset_tzpath()


@pytest.mark.parametrize("zone", ["+01:00", "Europe/Paris"])
def test_typed_times_keep_their_zone(zone, no_system_zones):
    arrow = pytest.importorskip("pyarrow")
    last_hour = 1_711_839_600  # of 30 March 2024 in UTC, and the first of 31 March in Paris
    seconds = np.array([last_hour - 60, last_hour, last_hour + 7260])
    times = arrow.array(seconds * 10**9, arrow.timestamp("ns", zone))
    path = through_parquet(arrow.table(THREE | {"time": times}))
    assert load(orders_file=path, timestamps=True).releases == (0, 60, 7320)
    assert lines(load(orders_file=path, where="time=2024-03-31")) == "b | c"


def test_named_zones_need_no_database_of_the_system(no_system_zones, caplog):
    content = "order,sku,time / 1,a,2024-03-31 01:59 {0} / 2,b,2024-03-31 03:01 {0}"
    assert load(content.format("Europe/Paris"), timestamps=True).releases == (0, 120)
    assert "unknown" not in caplog.text
    assert load(content.format("Europe/Pariss"), timestamps=True).releases == (0, 3720)
    assert "'Europe/Pariss' is unknown" in caplog.text
