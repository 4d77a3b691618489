"""Stock from a CSV file with a row for each SKU on each pod."""

import logging
import re

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.csv_file import Column, read_columns
from rmfs_gym.readers.file_options import DataFiles
from rmfs_gym.warehouse import limits

log = logging.getLogger(__name__)

POD_NUMBER = re.compile(r"(-?\d{1,15})([.,]0+)?")


def read_stock(path: str, files: DataFiles, pods: int) -> list[list[str]]:
    """The SKU names on each of the floor's pods."""
    columns = [Column("pod", files.pod_column), Column("sku", files.sku_column)]
    try:
        rows = _read_rows(path, columns, files.encoding)
    except InputError:
        if not (files.sku_column and files.orders_file):
            raise
        # The header that the user named may be the order file's alone.
        rows = _read_rows(path, [columns[0], Column("sku", None)], files.encoding)
    numbers = _pod_numbers(path, rows)
    stock: list[dict[str, None]] = [{} for _ in range(pods)]
    for row, (pod, sku) in rows:
        if not 0 <= numbers[pod] < pods:
            raise InputError(
                f"{path}, row {row}: there is no place for pod {brief(pod)}; the floor has "
                f"{pods:,} pods, numbered 0 to {pods - 1} in reading order"
            )
        stock[numbers[pod]][sku] = None
    if repeats := len(rows) - sum(map(len, stock)):
        log.warning(f"{path}: merged {repeats:,} repeated rows")
    return [list(skus) for skus in stock]


def _read_rows(
    path: str, columns: list[Column], encoding: str | None
) -> list[tuple[int, list[str]]]:
    rows = []
    for row in read_columns(path, columns, encoding):
        rows.append(row)
        if len(rows) > limits.STOCK_ENTRIES:
            raise InputError(f"{path} has more rows than the limit of {limits.STOCK_ENTRIES:,}")
    if not rows:
        raise InputError(f"{path} has no rows under its header")
    return rows


def _pod_numbers(path: str, rows: list[tuple[int, list[str]]]) -> dict[str, int]:
    matches = {pod: POD_NUMBER.fullmatch(pod) for _, (pod, _) in rows}
    if all(matches.values()):
        return {pod: int(match[1]) for pod, match in matches.items() if match}
    if any(matches.values()):
        row, (pod, _) = next(item for item in rows if not matches[item[1][0]])
        raise InputError(
            f"{path}, row {row}: pod {brief(pod)} is a name among numbers; use one or the other"
        )
    log.warning(f"{path}: its {len(matches):,} named pods fill the floor in reading order")
    return {pod: number for number, pod in enumerate(matches)}
