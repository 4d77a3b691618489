"""One table in every container gives the same orders; other formats are named, not misread."""

import bz2
import gzip
import lzma
import sys
import zipfile
from datetime import date, datetime, time
from pathlib import Path

import pytest
from helpers import DATA
from reading import in_empty_folder as in_empty_folder
from reading import lines, load, pods, refusal, write

from rmfs_gym import files
from rmfs_gym.errors import MissingExtraError

HEADER = ["Order No", "SKU", "Qty", "Order Date"]
ROWS = [
    [700, "007", 2, datetime(2024, 3, 4, 8)],
    [700, "nut", 1.234, datetime(2024, 3, 4, 8)],
    [701, "007", -1, datetime(2024, 3, 4, 9)],
    [702, "pin", 1200, datetime(2024, 3, 5)],
]
COLUMNS = {name: list(cells) for name, *cells in zip(HEADER, *ROWS, strict=True)}
COLUMNS["Qty"] = list(map(float, COLUMNS["Qty"]))


def as_csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *rows]).replace(".234", ".5")


CSV = as_csv(ROWS).encode()


def check(source):
    scenario = load(orders_file=source, timestamps=True, unit_time=1)
    assert lines(scenario) == "007*2 nut*2 | pin*1200"
    assert (scenario.order_names, scenario.releases) == (("700", "702"), (0, 57_600))


def workbook(**sheets):
    pytest.importorskip("python_calamine")
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return book


def zipped(members):
    with zipfile.ZipFile("all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return "all.zip"


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_file(packer, monkeypatch):
    check(write("orders.packed", packer.compress(CSV)))
    assert "truncated" in refusal(packer.compress(CSV)[:-9])
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2**20)
    assert "unpacks to more than the limit of 1 MB" in refusal(packer.compress(CSV * 9000))


def test_zip_archive(monkeypatch):
    check(zipped({"a/orders.csv": CSV, "README.txt": "hello", "__MACOSX/._orders.csv": "?"}))
    check(zipped({"orders.csv": CSV, "people.csv": "name\nAda"}) + "#orders.csv")
    assert "#people.csv" in refusal(orders_file="all.zip")
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2**20)
    assert "unpacks" in refusal(orders_file=zipped({"xl/workbook.xml": CSV * 9000}))


def test_several_files_a_folder_and_a_pattern(caplog):
    Path("days").mkdir()
    first = write("days/day2.csv", as_csv(ROWS[:1]))
    second = write(
        "days/day10.csv",
        "\n".join(";".join(r.split(",")[::-1]) for r in as_csv(ROWS[1:]).splitlines()),
    )
    write("days/day11.csv", as_csv([]))
    write("days/logo.png", b"\x89PNG")
    for source in ([first, Path(second), first], "days", "days/day*.csv"):
        check(source)
    assert "logo.png" in caplog.text
    assert "'700', stand in several files" in caplog.text
    write("days/day12.csv", as_csv([[703, "", 1, ""]]))
    assert "day12.csv, row 2: the sku is empty" in refusal(orders_file="days")


def test_a_later_file_settles_day_and_month():
    days = [write(f"{d}.csv", f"order,sku,date / {d},a,{d}/02/2024") for d in ("01", "02", "13")]
    assert load(orders_file=days, timestamps=True).releases == (0, 86_400, 12 * 86_400)


def test_workbook_finds_its_sheets():
    stock = [["pod", "sku"], [3, 12], [4.0, "nut"]]
    workbook(
        Notes=[["About", "these orders"]],
        Empty=[],
        Stock=stock,
        A=[["Title"], [], HEADER, *ROWS[:2]],
        B=[HEADER, *ROWS[2:]],
    )
    check("book.xlsx")
    assert pods(load(stock_file="book.xlsx")) == {3: "12", 4: "nut"}
    assert lines(load(orders_file="book.xlsx#B")) == "pin"
    assert "it has 'Notes'" in refusal(orders_file="book.xlsx#C")


def test_workbook_with_merged_cells_and_times_apart():
    day = date(2024, 3, 4)
    rows = [[1, "a", day, time(8)], [None, "b", day, time(8)], [2, "c", day, time(9, 30)]]
    book = workbook(Orders=[["order", "sku", "date", "time"], *rows])
    assert "row 3: the order is empty" in refusal(orders_file="book.xlsx")
    book["Orders"].merge_cells("A2:A3")
    book.save("book.xlsx")
    scenario = load(orders_file="book.xlsx", timestamps=True)
    assert (lines(scenario), scenario.releases) == ("a b | c", (0, 5400))
    book["Orders"]["XFD1000000"] = "stray"
    book.save("book.xlsx")
    assert "delete the cells outside" in refusal(orders_file="book.xlsx")


def test_old_workbook():
    pytest.importorskip("python_calamine")
    check(DATA / "orders.xls")
    assert "damaged" in refusal((DATA / "orders.xls").read_bytes()[:700])


def test_parquet_and_arrow(monkeypatch):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    parquet.write_table(arrow.table(COLUMNS), "orders.parquet")
    check("orders.parquet")
    check(arrow.table(COLUMNS))
    assert "damaged" in refusal(Path("orders.parquet").read_bytes()[:-20])
    parquet.write_table(arrow.table({"order": ["x" * 1000] * 3000, "sku": [1] * 3000}), "big")
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2**20)
    assert "unpacks" in refusal(orders_file="big")


def test_data_frames():
    check(COLUMNS)
    frame = pytest.importorskip("pandas").DataFrame(COLUMNS)
    for source in (frame, frame.set_index("Order No"), [frame[:1], frame[1:].convert_dtypes()]):
        check(source)
    frame.loc[1, "Order No"] = None
    assert "row 2: the order is empty" in refusal(orders_file=frame)
    assert (
        lines(load(orders_file=frame.groupby("Order No")["SKU"].agg(list).to_frame()))
        == "007 | 007 | pin"
    )
    assert lines(load(orders_file={"order": [1, 2], "sku": [["a", "b"], ["c"]]})) == "a b | c"


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(MissingExtraError, match=r"rmfs-gym\[files\]"):
        load(orders_file=DATA / "orders.xls")


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('<?xml version="1.0"?> / <Orders/>', "XML"),
        ("<Orders><Order/></Orders>".encode("utf-16"), "XML"),
        ("<html><body><table>", "HTML"),
        ('[{"order": 1, "sku": 2}]', "JSON"),
        (gzip.compress(b'{"order": 1}\n{"order": 2}', mtime=0), "JSON"),
        (b"%PDF-1.7\n\xe2\xe3", "a PDF"),
        (b"SQLite format 3\0", "an SQLite"),
        (bytes(range(256)), "a binary"),
    ],
)
def test_other_formats_are_named(content, name):
    assert f"orders.csv is {name}" in refusal(content)


def test_a_stray_byte_does_not_garble_the_other_accents():
    assert (
        lines(load("order,sku\n1,café\n".encode() + "2,café\n".encode("cp1252"))) == "café | café"
    )
