"""Orders from tables with a row for each order line, or for each basket."""

import math
from dataclasses import dataclass, field

import numpy as np

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.file_options import setting
from rmfs_gym.readers.orders.order_columns import choose_order_columns
from rmfs_gym.readers.orders.order_times import OrderTimes
from rmfs_gym.readers.request import ORDER_ROLES, Request
from rmfs_gym.readers.tables.columns import Columns
from rmfs_gym.readers.tables.ignored import advise_on_statuses
from rmfs_gym.readers.tables.notice import SHEET_STRIDE
from rmfs_gym.readers.tables.records import Records
from rmfs_gym.readers.tables.roles import DUE, ORDER, QUANTITY, SKU, TIME, key
from rmfs_gym.readers.tables.sku_columns import parts_remark
from rmfs_gym.warehouse import limits


@dataclass(slots=True)
class FileOrder:
    name: str
    row_id: int  # of its first row
    skus: dict[str, int] = field(default_factory=dict)  # each with its units
    release: float = 0.0
    due_in: float = math.inf


@dataclass
class FileOrders:
    orders: list[FileOrder]  # in file order, or by release if timestamps count
    has_units: bool
    latest: float  # when the last order was placed, in seconds since 1970
    records: Records

    @property
    def name(self) -> str:
        return self.records.notice.name

    def first_among(self, skus: set[str]) -> tuple[str, str]:
        """Where the first of these SKUs is wanted, and which it is."""
        rows = zip(self.records.row_ids, self.records.cells[SKU], strict=True)
        return next(
            (self.records.notice.locate(row_id), sku) for row_id, sku in rows if sku in skus
        )


def read_orders(request: Request, counts_units: bool, most_orders: int) -> FileOrders:
    files, known = request.files, request.others_cells()
    records = Records(ORDER, SKU, QUANTITY)
    notice, times = records.notice, OrderTimes(records, files)

    def choose(columns: Columns) -> str:
        choose_order_columns(columns, files, known, counts_units)
        for role in {TIME, DUE} & columns.chosen.keys():
            times.headers[role] = key(columns.table.header[columns.chosen[role].cols[0]])
        notice.remark(parts_remark(columns, SKU))
        used = [role for role in ORDER_ROLES if role is not TIME or times.are_needed]
        text = columns.describe(used, [QUANTITY, TIME] if times.are_needed else [QUANTITY])
        if not times.are_needed:
            has_times = TIME in columns.chosen or columns.candidates(TIME)
            text += "; times unused without timestamps" if has_times else "; no time column"
        return text if ORDER in columns.chosen else f"an order in each row; {text}"

    looked_at = request.read(records, choose)
    # Before any row is dropped, since each may settle whether the day comes first.
    times.read()
    request.filter(records, looked_at)
    records.drop_subtotals()
    units = _units(records, files.decimal, counts_units)
    records.check_ids(ORDER)
    records.check_ids(SKU)
    times.check()
    advise_on_statuses(records)
    orders = _group(records, records.drop_bad_rows(files.skip_bad_rows, units), most_orders)
    if not orders:
        raise InputError(f"{notice.name} has no order line to pick{notice.omissions()}")
    for order, release, due_in in zip(orders.values(), *times.of_orders(orders), strict=True):
        order.release, order.due_in = release, due_in
    lines = sum(len(order.skus) for order in orders.values())
    total = sum(sum(order.skus.values()) for order in orders.values()) if counts_units else None
    notice.announce(f"{len(orders):,} orders, {lines:,} lines", total)
    by_release = sorted(orders.values(), key=lambda order: order.release)
    return FileOrders(by_release, QUANTITY in records.cells, times.latest, records)


def _units(records: Records, decimal: str | None, counts_units: bool) -> list[int]:
    """Drops the returns, and gives the units of the other records."""
    if QUANTITY not in records.cells:
        return [1] * len(records.row_ids)
    numbers = records.read_numbers(QUANTITY, decimal, counts_units)
    kept = ~(numbers <= 0)
    records.notice.left_out["returns (quantity not positive)"] = len(kept) - int(kept.sum())
    records.keep(kept.tolist())
    return records.whole_units(numbers[kept] if counts_units else np.sign(numbers[kept]))


def _group(records: Records, units: list[int], most_orders: int) -> dict[str, FileOrder]:
    notice, orders, shared, lines = records.notice, dict[str, FileOrder](), set(), 0
    has_several = len(notice.sheets) > 1
    rows = zip(records.row_ids, records.cells[ORDER], records.cells[SKU], units, strict=True)
    for row_id, name, sku, count in rows:
        order = orders.get(name)
        if order is None:
            order = orders[name] = FileOrder(name, row_id)
        elif has_several and order.row_id // SHEET_STRIDE != row_id // SHEET_STRIDE:
            shared.add(name)
        if sku in order.skus:
            order.skus[sku] = min(order.skus[sku] + count, limits.UNITS)
            notice.repeats += 1
            continue
        order.skus[sku] = count
        lines += 1
        if len(orders) > most_orders:
            advice = f"let each episode draw some with {setting('orders')}"
            raise _too_many(notice.locate(row_id), "orders", most_orders, advice)
        if lines > limits.LINES:
            advice = f"choose a period with {setting('where')}"
            raise _too_many(notice.locate(row_id), "lines", limits.LINES, advice)
        if len(order.skus) > limits.LINES_PER_ORDER:
            advice = f"check {setting('order_column')}"
            raise _too_many(
                notice.locate(row_id), "lines in one order", limits.LINES_PER_ORDER, advice
            )
    if shared:
        notice.remark(
            f"{len(shared):,} order ids, such as {brief(min(shared))}, stand in several files and "
            "count as one order each; if ids are reused, join the date to them with + in "
            + setting("order_column")
        )
    return orders


def _too_many(location: str, what: str, most: int, advice: str) -> InputError:
    return InputError(f"{location}: more {what} than the limit of {most:,}; {advice}")
