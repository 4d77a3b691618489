"""Orders from a CSV file with a row for each order line."""

import logging
import re
from dataclasses import dataclass, field

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.csv_file import Column, read_columns
from rmfs_gym.readers.file_options import DataFiles
from rmfs_gym.readers.timestamps import seconds_since_first
from rmfs_gym.warehouse import limits

log = logging.getLogger(__name__)

# A line takes one pick whatever its quantity, so 1.234 and 1,234 need not be told apart.
QUANTITY = re.compile(
    r"(?P<sign>[-+(\u2212\u2013]?)\s*(?P<digits>[.,]?\d[\d.,'\u2019\s]*)([eE][-+]?\d+)?(?P<end>[-)]?)"
)


@dataclass
class FileOrder:
    name: str
    skus: dict[str, int] = field(default_factory=dict)  # each with the row that names it
    times: set[str] = field(default_factory=set)
    release: float = 0.0


def read_orders(path: str, files: DataFiles) -> list[FileOrder]:
    """The orders in file order, or by release if timestamps count."""
    columns = [
        Column("order", files.order_column),
        Column("sku", files.sku_column),
        Column("quantity", files.quantity_column, required=False),
    ]
    if files.timestamps:
        columns.append(Column("time", files.time_column))
    orders: dict[str, FileOrder] = {}
    time_rows: dict[str, int] = {}
    lines = returns = repeats = 0
    for row, (name, sku, quantity, *times) in read_columns(path, columns, files.encoding):
        if quantity and not _is_positive(quantity, f"{path}, row {row}"):
            returns += 1
            continue
        if name not in orders:
            orders[name] = FileOrder(name)
        order = orders[name]
        for time in times:
            order.times.add(time)
            time_rows.setdefault(time, row)
        if sku in order.skus:
            repeats += 1
            continue
        order.skus[sku] = row
        lines += 1
        for count, most, what in (
            (len(orders), limits.ORDERS, "orders"),
            (lines, limits.LINES, "lines"),
            (len(order.skus), limits.LINES_PER_ORDER, "lines in one order"),
        ):
            if count > most:
                raise InputError(f"{path}, row {row}: more {what} than the limit of {most:,}")
    if not orders:
        raise InputError(f"{path} has no order line with a positive quantity")
    log.warning(
        f"{path}: {len(orders):,} orders, {lines:,} lines; left out {returns:,} returns "
        f"(quantity not positive), merged {repeats:,} repeated lines"
    )
    if files.timestamps:
        _set_releases(path, list(orders.values()), time_rows, files.time_format)
    return sorted(orders.values(), key=lambda order: order.release)


def _is_positive(quantity: str, where: str) -> bool:
    match = QUANTITY.fullmatch(quantity)
    if not match:
        raise InputError(f"{where}: the quantity {brief(quantity)} is not a number")
    is_negative = match["sign"] not in ("", "+") or match["end"] == "-"
    return not is_negative and any(digit in "123456789" for digit in match["digits"])


def _set_releases(
    path: str, orders: list[FileOrder], time_rows: dict[str, int], time_format: str | None
) -> None:
    seconds = seconds_since_first(path, time_rows, time_format)
    for text, offset in seconds.items():
        if not offset <= limits.RELEASE_SECONDS:
            raise InputError(
                f"{path}, row {time_rows[text]}: {brief(text)} lies more than the limit of "
                f"{limits.RELEASE_SECONDS:,.0f} seconds after the earliest time"
            )
    for order in orders:
        order.release = min(seconds[text] for text in order.times)
