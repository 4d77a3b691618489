"""Orders from tables with a row for each order line, or for each basket."""

import math
from dataclasses import dataclass, field

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.file_options import setting
from rmfs_gym.readers.orders.order_columns import choose_order_columns, filter_advice
from rmfs_gym.readers.orders.order_times import OrderTimes
from rmfs_gym.readers.request import ORDER_ROLES, Request
from rmfs_gym.readers.tables.columns import Columns
from rmfs_gym.readers.tables.goods import variant_remark
from rmfs_gym.readers.tables.notice import SHEET_STRIDE, Notice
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
    first_spots: dict[str, int]  # where each SKU is first wanted
    latest: float  # when the last order was placed, in seconds since 1970
    notice: Notice


def read_orders(request: Request, counts_units: bool, most_orders: int) -> FileOrders:
    files, known = request.files, request.others_cells()
    records = Records(ORDER, SKU, QUANTITY)
    notice, times = records.notice, OrderTimes(records, files)

    def choose(columns: Columns) -> str:
        choose_order_columns(columns, files, known, counts_units)
        for role in {TIME, DUE} & columns.chosen.keys():
            times.headers[role] = key(columns.table.header[columns.chosen[role].places[0]])
        notice.remark(variant_remark(columns, SKU, ORDER))
        if not files.where and (advice := filter_advice(columns)):
            notice.remark(
                f"to leave out what is never picked: {setting('where', ';'.join(advice))}"
            )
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
    units = _units(records, files.decimal, counts_units)
    records.check_ids(ORDER)
    records.check_ids(SKU)
    times.check()
    notice.settle_bad_rows(files.skip_bad_rows)
    orders, repeats = _group(records, units, most_orders)
    if not orders:
        raise InputError(f"{notice.name} has no order line to pick{notice.omissions()}")
    for name, (release, due_in) in times.of_orders().items():
        orders[name].release, orders[name].due_in = release, due_in
    lines = sum(len(order.skus) for order in orders.values())
    first_spots = dict(zip(reversed(records.cells[SKU]), reversed(records.spots), strict=True))
    total = sum(sum(order.skus.values()) for order in orders.values()) if counts_units else 0
    notice.announce(
        f"{len(orders):,} orders, {lines:,} lines" + f", {total:,} units" * counts_units,
        f"; merged {repeats:,} repeated lines" * bool(repeats),
    )
    by_release = sorted(orders.values(), key=lambda order: order.release)
    return FileOrders(by_release, QUANTITY in records.cells, first_spots, times.latest, notice)


def _units(records: Records, decimal: str | None, counts_units: bool) -> list[int]:
    """Drops the returns, and gives the units of the other records."""
    notice = records.notice
    if QUANTITY not in records.cells:
        return [1] * len(records.spots)
    numbers = records.read_numbers(QUANTITY, decimal, counts_units)
    kept = [not number <= 0 for number in numbers]
    notice.left_out["returns (quantity not positive)"] = kept.count(False)
    units = []
    for spot, text, number in zip(records.spots, records.cells[QUANTITY], numbers, strict=True):
        if number <= 0:
            continue
        if number != number and records.has_column(QUANTITY, spot):
            reason = f"the quantity {brief(text)} is not a number"
            notice.bad.setdefault(spot, reason if text else "the quantity is empty")
        elif counts_units and number > limits.UNITS:
            notice.bad.setdefault(spot, f"the quantity {brief(text)} exceeds {limits.UNITS:,}")
        elif counts_units and number % 1 > 0:
            notice.remark("quantities that are not whole were rounded up")
        units.append(math.ceil(number) if counts_units and number <= limits.UNITS else 1)
    records.keep(kept)
    return units


def _group(
    records: Records, units: list[int], most_orders: int
) -> tuple[dict[str, FileOrder], int]:
    """The orders, and how many lines repeat a SKU of their order."""
    notice, orders, shared = records.notice, dict[str, FileOrder](), set()
    lines = repeats = 0
    rows = zip(records.spots, records.cells[ORDER], records.cells[SKU], units, strict=True)
    for spot, name, sku, count in rows:
        if spot in notice.bad:
            continue
        order = orders.get(name)
        if order is None:
            order = orders[name] = FileOrder(name, spot)
        elif order.spot // SHEET_STRIDE != spot // SHEET_STRIDE:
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
