"""Orders from tables with a row for each order line, or for each basket."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.file_options import setting
from rmfs_gym.readers.orders.order_columns import choose_order_columns
from rmfs_gym.readers.orders.order_times import OrderTimes
from rmfs_gym.readers.request import ORDER_ROLES, Request
from rmfs_gym.readers.tables.columns import Columns
from rmfs_gym.readers.tables.goods import parts_remark
from rmfs_gym.readers.tables.ignored import advise_on_statuses
from rmfs_gym.readers.tables.notice import SHEET_STRIDE
from rmfs_gym.readers.tables.records import Records
from rmfs_gym.readers.tables.roles import DUE, ORDER, QUANTITY, SKU, TIME, key
from rmfs_gym.warehouse import limits


@dataclass(slots=True)
class FileOrder:
    name: str
    spot: int  # of its first row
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
        rows = zip(self.records.spots, self.records.cells[SKU], strict=True)
        return next((self.records.notice.locate(spot), sku) for spot, sku in rows if sku in skus)


def read_orders(request: Request, counts_units: bool, most_orders: int) -> FileOrders:
    files, known = request.files, request.others_cells()
    records = Records(ORDER, SKU, QUANTITY)
    notice, times = records.notice, OrderTimes(records, files)

    def choose(columns: Columns) -> str:
        choose_order_columns(columns, files, known, counts_units)
        for role in {TIME, DUE} & columns.chosen.keys():
            times.headers[role] = key(columns.table.header[columns.chosen[role].places[0]])
        notice.remark(parts_remark(columns, SKU))
        used = [role for role in ORDER_ROLES if role is not TIME or times.are_needed]
        text = columns.describe(used, [QUANTITY, *[TIME] * times.are_needed])
        if not times.are_needed:
            has_times = TIME in columns.chosen or columns.candidates(TIME)
            text += "; times unused without timestamps" if has_times else "; no time column"
        return "an order in each row; " * (ORDER not in columns.chosen) + text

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
    units = units[records.drop_bad_rows(files.skip_bad_rows)]
    orders, repeats = _group(records, units.tolist(), most_orders)
    if not orders:
        raise InputError(f"{notice.name} has no order line to pick{notice.omissions()}")
    for order, release, due_in in zip(orders.values(), *times.of_orders(orders), strict=True):
        order.release, order.due_in = release, due_in
    lines = sum(len(order.skus) for order in orders.values())
    total = sum(sum(order.skus.values()) for order in orders.values()) if counts_units else 0
    notice.announce(
        f"{len(orders):,} orders, {lines:,} lines" + f", {total:,} units" * counts_units,
        f"; merged {repeats:,} repeated lines" * bool(repeats),
    )
    by_release = sorted(orders.values(), key=lambda order: order.release)
    return FileOrders(by_release, QUANTITY in records.cells, times.latest, records)


def _units(records: Records, decimal: str | None, counts_units: bool) -> NDArray[np.int64]:
    """Drops the returns, and gives the units of the other records."""
    notice = records.notice
    if QUANTITY not in records.cells:
        return np.ones(len(records.spots), np.int64)
    numbers = records.read_numbers(QUANTITY, decimal, counts_units)
    kept = ~(numbers <= 0)
    notice.left_out["returns (quantity not positive)"] = len(kept) - int(kept.sum())
    records.keep(kept.tolist())
    numbers = numbers[kept] if counts_units else np.sign(numbers[kept])
    is_usable = numbers <= limits.UNITS
    for index in np.flatnonzero(~is_usable):
        spot, text = records.spots[index], records.cells[QUANTITY][index]
        fault = "is not a number" if np.isnan(numbers[index]) else f"exceeds {limits.UNITS:,}"
        if records.has_column(QUANTITY, spot):
            notice.bad.setdefault(
                spot, f"the quantity {brief(text) + ' ' + fault if text else 'is empty'}"
            )
    numbers[~is_usable] = 1
    if (numbers % 1).any():
        notice.remark("quantities that are not whole were rounded up")
    return np.ceil(numbers).astype(np.int64)


def _group(
    records: Records, units: list[int], most_orders: int
) -> tuple[dict[str, FileOrder], int]:
    """The orders, and how many lines repeat a SKU of their order."""
    notice, orders, shared = records.notice, dict[str, FileOrder](), set()
    lines = repeats = 0
    has_several = len(notice.sheets) > 1
    rows = zip(records.spots, records.cells[ORDER], records.cells[SKU], units, strict=True)
    for spot, name, sku, count in rows:
        order = orders.get(name)
        if order is None:
            order = orders[name] = FileOrder(name, spot)
        elif has_several and order.spot // SHEET_STRIDE != spot // SHEET_STRIDE:
            shared.add(name)
        if sku in order.skus:
            order.skus[sku] = min(order.skus[sku] + count, limits.UNITS)
            repeats += 1
            continue
        order.skus[sku] = count
        lines += 1
        if len(orders) > most_orders:
            advice = f"let each episode draw some with {setting('orders')}"
            raise _too_many(notice.locate(spot), "orders", most_orders, advice)
        if lines > limits.LINES:
            advice = f"choose a period with {setting('where')}"
            raise _too_many(notice.locate(spot), "lines", limits.LINES, advice)
        if len(order.skus) > limits.LINES_PER_ORDER:
            advice = f"check {setting('order_column')}"
            raise _too_many(
                notice.locate(spot), "lines in one order", limits.LINES_PER_ORDER, advice
            )
    if shared:
        notice.remark(
            f"{len(shared):,} order ids, such as {brief(min(shared))}, stand in several files and "
            "count as one order each; if ids are reused, join the date to them with + in "
            + setting("order_column")
        )
    return orders, repeats


def _too_many(place: str, what: str, most: int, advice: str) -> InputError:
    return InputError(f"{place}: more {what} than the limit of {most:,}; {advice}")
