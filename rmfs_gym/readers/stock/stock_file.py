"""Stock from tables with a row for each SKU on each pod, or for each pod."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from rmfs_gym.errors import InputError
from rmfs_gym.readers.request import STOCK_ROLES, Request
from rmfs_gym.readers.tables import layout, sku_columns
from rmfs_gym.readers.tables.columns import ChosenColumns, Columns
from rmfs_gym.readers.tables.ignored import advise_on_statuses
from rmfs_gym.readers.tables.notice import Notice
from rmfs_gym.readers.tables.records import Records
from rmfs_gym.readers.tables.roles import (
    CELL,
    POD,
    RARE,
    SKU,
    STOCK_QUANTITY,
    STOCK_SKU,
    X,
    Y,
    key,
    rank,
)
from rmfs_gym.readers.values.quantities import sign_only
from rmfs_gym.warehouse import limits

COORDINATE = re.compile(r"-?\d{1,15}(?:\.\d+)?")
AREA = re.compile("aisle|zone|area|bay|warehouse|site")
PAIR = re.compile(r"[(\[]?\s*-?\d+\s*[,; ]\s*-?\d+\s*[)\]]?")


@dataclass(slots=True)
class FilePod:
    name: str
    row_id: int  # of its first row
    skus: dict[str, int] = field(default_factory=dict)  # each with its units
    cells: set[tuple[float, float]] = field(default_factory=set)  # as (x, y)


@dataclass
class FileStock:
    pods: list[FilePod]  # in file order
    has_units: bool
    are_locations: bool  # of another warehouse, so that their numbers are mere names
    sold_out: set[str]  # SKUs whose every row has no units
    notice: Notice  # not yet announced, since it also tells where the pods went

    def announce(self) -> None:
        skus = {sku for pod in self.pods for sku in pod.skus}
        units = sum(sum(pod.skus.values()) for pod in self.pods) if self.has_units else None
        self.notice.announce(f"{len(self.pods):,} pods, {len(skus):,} SKUs", units)


def read_stock(request: Request, counts_units: bool) -> FileStock:
    files, records = request.files, Records(POD, STOCK_SKU, STOCK_QUANTITY)
    notice, are_locations = records.notice, set()

    def choose(columns: Columns) -> str:
        _choose_columns(columns, request, counts_units)
        notice.remark(sku_columns.parts_remark(columns, STOCK_SKU))
        notice.remark(sku_columns.parts_remark(columns, POD, AREA))
        level = rank(POD, columns.table.header[columns.chosen[POD].cols[0]])
        are_locations.add(level in (len(POD.usual) - 1, RARE) and POD not in columns.names)
        return columns.describe([*STOCK_ROLES, CELL], [STOCK_QUANTITY])

    request.filter(records, request.read(records, choose))
    records.drop_subtotals()
    has_units = counts_units and STOCK_QUANTITY in records.cells
    units = _units(records, files.decimal, has_units)
    advise_on_statuses(records)
    units = records.drop_bad_rows(files.skip_bad_rows, units)
    pods, sold_out = dict[str, FilePod](), set()
    cells = map(records.column, (POD, STOCK_SKU, CELL))
    for row_id, count, name, sku, cell in zip(records.row_ids, units, *cells, strict=True):
        pod = pods.get(name) or pods.setdefault(name, FilePod(name, row_id))
        if cell and len(xy := COORDINATE.findall(cell)) == 2:
            pod.cells.add((float(xy[0]), float(xy[1])))
        if count:
            notice.repeats += sku in pod.skus
            pod.skus[sku] = min(pod.skus.get(sku, 0) + count, limits.UNITS)
        else:
            notice.left_out["rows without stock (quantity not positive)"] += 1
            sold_out.add(sku)
    if sum(len(pod.skus) for pod in pods.values()) > limits.STOCK_ENTRIES:
        raise InputError(f"{notice.name} has more rows than the limit of {limits.STOCK_ENTRIES:,}")
    if not pods:
        raise InputError(f"{notice.name} has no stock{notice.omissions()}")
    sold_out -= {"", *(sku for pod in pods.values() for sku in pod.skus)}
    return FileStock(list(pods.values()), has_units, any(are_locations), sold_out, notice)


def _units(records: Records, decimal: str | None, has_units: bool) -> list[int]:
    """Of each record; 1 for any stock if units do not count. Also marks the bad rows."""
    numbers, notice = records.read_numbers(STOCK_QUANTITY, decimal, has_units), records.notice
    records.check_ids(POD)
    records.check_ids(STOCK_SKU)
    for row_id, sku, number in zip(records.row_ids, records.cells[STOCK_SKU], numbers, strict=True):
        if not sku and number <= 0 and "sku" in notice.bad.get(row_id, ""):
            del notice.bad[row_id]  # an empty compartment
        elif not has_units and number != number and records.has_column(STOCK_QUANTITY, row_id):
            notice.remark("rows whose quantity is no number count as stock")
    return records.whole_units(numbers if has_units else np.where(numbers <= 0, 0.0, 1.0))


def _choose_columns(columns: Columns, request: Request, counts_units: bool) -> None:
    table, known = columns.table, request.others_cells()
    _choose_cells(columns)
    _choose_pod(columns)
    layout.set_other_tables_aside(columns, POD, STOCK_SKU)
    is_joined = request.other and request.other.names.get(SKU) == columns.names.get(STOCK_SKU, "")
    is_wide = POD in columns.chosen and sku_columns.has_one_row_each(columns, POD) and not is_joined
    if (
        not sku_columns.choose_sku(columns, STOCK_SKU, POD, known, is_wide)
        and POD in columns.chosen
    ):
        _choose_remaining(columns, known)
    if absent := [role for role in (POD, STOCK_SKU) if role not in columns.chosen]:
        advice = sku_columns.joining_advice(columns, STOCK_SKU) if STOCK_SKU in absent else ""
        if STOCK_SKU in absent and (is_wide or not table.has_header):
            advice += "; if a row holds several SKUs, list their columns with commas"
        raise columns.missing(absent, advice, known)
    sku_columns.choose_quantity(columns, STOCK_QUANTITY, STOCK_SKU, counts_units)
    layout.continue_rows(columns, POD, STOCK_SKU, STOCK_QUANTITY)


def _choose_pod(columns: Columns) -> None:
    """Without a column for them, or where pallets share a cell, each cell is a pod."""
    table, has_cells = columns.table, CELL in columns.chosen
    choice = columns.choose(POD, are_alike=columns.match_one_to_one)
    if choice and has_cells and POD not in columns.names:
        is_pallet = rank(POD, table.header[choice.cols[0]]) == RARE
        if is_pallet and len(set(columns.cells(CELL))) < len(set(columns.cells(POD))):
            choice = None
    if not choice and has_cells:
        columns.chosen[POD] = columns.chosen[CELL]


def _choose_cells(columns: Columns) -> None:
    table = columns.table
    xs, ys = list(columns.candidates(X)), list(columns.candidates(Y))
    headers = [key(header) for header in table.header]
    across = [col for col, header in enumerate(headers) if header in ("col", "column")]
    pairs = [p for p in columns.candidates(CELL) if all(map(PAIR.fullmatch, table.values(p)))]
    if xs and ys:
        cols = [xs[0], ys[0]]
    elif across and "row" in headers:
        cols = [across[0], headers.index("row")]
    else:
        cols = pairs[:1]
    if cols and all(COORDINATE.search(v) for col in cols for v in table.values(col)):
        columns.chosen[CELL] = ChosenColumns(tuple(cols))


def _choose_remaining(columns: Columns, known: Collection[str]) -> None:
    """The SKU column, if no header says so but only one column is left."""
    table = columns.table

    def is_other(col: int) -> bool:
        header, values = table.header[col], table.values(col)
        is_quantity = rank(STOCK_QUANTITY, header) is not None and sign_only(values).values
        return bool(not values or is_quantity or rank(POD, header) is not None)

    left = [col for col in columns.free() if not is_other(col)]
    if len(left) == 1:
        shape = sku_columns.shape_of(columns, left[0], POD, known)
        columns.chosen[STOCK_SKU] = ChosenColumns((left[0],), shape, "the only column left")
