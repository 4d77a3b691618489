"""Which column of an order table holds what."""

import re
from collections.abc import Collection

from rmfs_gym.readers.file_options import DataFiles, setting
from rmfs_gym.readers.tables import layout, sku_columns
from rmfs_gym.readers.tables.columns import ChosenColumns, Columns, Shape
from rmfs_gym.readers.tables.roles import DUE, ORDER, QUANTITY, SKU, TIME, Role, key, series
from rmfs_gym.readers.tables.table import InputTable
from rmfs_gym.readers.values.durations import DURATION

CLOCK = re.compile(r"\d\d?[:.h]\d\d([:.]\d\d([.,]\d+)?)?( ?[A-Za-z+-].*)?|\d\d? ?[AaPp]\.?[Mm]\.?")
CLOCK_NUMBER = re.compile(r"\d{1,6}|0[.,]\d+")
DATE_ALONE = re.compile(r"(?!.*\d[:h]\d)(?=.*\d).{5,}|.*[T ]00:00(:00(\.0+)?)?")
TIME_WORDS = "timestamp|timeofday|time|date|datum|uhrzeit|zeit|hour|heure|hora|fecha|day|of|at$"
CLOCK_WORDS = "time|zeit|hour|heure|hora"
INDEX = re.compile(r"Unnamed: \d+|__index_level_\d+__")  # as pandas writes it


def choose_order_columns(
    columns: Columns, files: DataFiles, known: Collection[str], counts_units: bool
) -> None:
    _choose_order(columns)
    if files.baskets:
        _choose_times(columns, files)
        _choose_baskets(columns)
    else:
        layout.set_other_tables_aside(columns, ORDER, SKU)
        sku_columns.choose_sku(columns, SKU, ORDER, known)
        if absent := [role for role in (ORDER, SKU) if role not in columns.chosen]:
            raise columns.missing(absent, _advice(columns, absent), known)
        _choose_times(columns, files)
    sku_columns.choose_quantity(columns, QUANTITY, SKU, counts_units)
    layout.continue_rows(columns, ORDER, SKU, QUANTITY)
    if files.timestamps and TIME not in columns.chosen:
        raise columns.missing([TIME])


def _choose_order(columns: Columns) -> None:
    table, ranks = columns.table, columns.candidates(ORDER)
    variety = {col: len(set(table.values(col))) for col in ranks}

    def objection(col: int) -> str:
        values = table.values(col)
        is_counter = values == [str(n) for n in range(1, len(values) + 1)]
        groups = any(1 < variety[other] < variety[col] and ranks[other] < 3 for other in ranks)
        return (
            "numbers the rows"
            if is_counter and groups and key(table.header[col]) == "order"
            else ""
        )

    if not columns.choose(ORDER, objection, columns.match_one_to_one):
        # Shopify calls its orders' ids their names.
        headers = list(map(key, table.header))
        if "name" in headers and any(header.startswith("lineitem") for header in headers):
            columns.chosen[ORDER] = ChosenColumns((headers.index("name"),))


def _advice(columns: Columns, absent: list[Role]) -> str:
    table = columns.table
    is_wide = SKU in columns.chosen and columns.chosen[SKU].shape is not Shape.JOINED
    may_be_baskets = is_wide or table.is_ticked() or bool(series(table.header))
    advice = sku_columns.joining_advice(columns, SKU) if SKU in absent and table.has_header else ""
    if ORDER in absent and (may_be_baskets or not table.has_header):
        advice += f". Or, if each row lists the SKUs of one order, set {setting('baskets')}"
    return advice


def _choose_baskets(columns: Columns) -> None:
    table = columns.table
    choice = None if table.is_ticked() else sku_columns.choose_sku(columns, SKU, ORDER, (), True)
    if not choice:
        cols = [col for col in columns.free() if _may_hold_skus(table, col)]
        runs = list(series(table.header).values())
        if not cols:
            raise columns.missing([SKU])
        if table.is_ticked():
            choice = ChosenColumns(tuple(cols), Shape.TICKED)
        else:
            choice = ChosenColumns(tuple(runs[0] if runs else cols), Shape.SEVERAL)
    is_alone = len(choice.cols) == 1 and choice.shape not in (Shape.TICKED, Shape.PAIRED)
    if is_alone and (table.has_header or any("," in cell for cell in table.values(choice.cols[0]))):
        choice = choice._replace(shape=Shape.LISTED)
    elif is_alone:
        choice = choice._replace(shape=Shape.SEVERAL)
    # `Items, Item 1, Item 2` starts with a count, not with a list.
    runs = [run for run in series(table.header).values() if SKU not in columns.names]
    columns.chosen[SKU] = (
        ChosenColumns(tuple(runs[0]), Shape.SEVERAL) if is_alone and runs else choice
    )


def _may_hold_skus(table: InputTable, col: int) -> bool:
    header = table.header[col]
    is_added = INDEX.fullmatch(header) or header in table.sheet.partition
    return not table.has_header or bool(header and not is_added)


def _choose_times(columns: Columns, files: DataFiles) -> None:
    if DUE in columns.names:
        columns.choose(DUE)
    if files.timestamps or files.due_column or (files.baskets and columns.table.has_header):
        columns.choose(TIME, lambda col: _lacking_half(columns, col))
    elif TIME in columns.names:
        columns.choose(TIME)
    for role in (DUE, TIME):
        if role in columns.chosen:
            _join_date_and_time(columns, role)


def _lacking_half(columns: Columns, col: int) -> str:
    """Why another column tells the time better."""
    table, ranks = columns.table, columns.candidates(TIME)
    dates = [other for other in ranks if _is_date(table, other)]
    if _is_clock(table, col):
        return "has no date" if dates else ""
    if col not in dates:
        return ""
    for other in ranks.keys() - dates:
        pairs = zip(table.column(other), table.column(col), strict=True)
        if all(whole.startswith(day[:10]) for whole, day in pairs):
            return "has no time of day"
    return ""


def _join_date_and_time(columns: Columns, role: Role) -> None:
    """Add the other half of a date or of a time of day, and put the date first."""
    table, cols = columns.table, columns.chosen[role].cols
    if len(cols) == 1:
        own = cols[0]
        is_half = _is_date if _is_clock(table, own) else _is_clock
        stems = {_stem(table, own)} | ({"", "order", "invoice"} if role is TIME else set())
        halves = [
            col
            for col in columns.free(role)
            if table.header[col] and _stem(table, col) in stems and is_half(table, col)
        ]
        if not halves or not (_is_clock(table, own) or _is_date(table, own)):
            return
        cols = (own, min(halves, key=lambda col: _stem(table, col) != _stem(table, own)))
    cols = tuple(sorted(cols, key=lambda col: _is_clock(table, col)))
    digits = max(map(len, filter(str.isdecimal, table.values(cols[-1]))), default=0)
    columns.chosen[role] = ChosenColumns(cols, Shape.DATE_AND_CLOCK, digits=digits)


def _stem(table: InputTable, col: int) -> str:
    return re.sub(TIME_WORDS, "", key(table.header[col]))


def _is_clock(table: InputTable, col: int) -> bool:
    header, values = key(table.header[col]), table.values(col)
    if re.search("dat|fecha", header) and not re.search(CLOCK_WORDS, header):
        return False
    is_named = bool(re.search(CLOCK_WORDS, header))
    clocks = sum(
        bool(
            CLOCK.fullmatch(v) or DURATION.fullmatch(v) or (is_named and CLOCK_NUMBER.fullmatch(v))
        )
        for v in values
    )
    return 2 * clocks > len(values)


def _is_date(table: InputTable, col: int) -> bool:
    values = table.values(col)
    dates = sum(
        bool(DATE_ALONE.fullmatch(value)) and not re.fullmatch(r"\d{9,}|\d+[.,]\d+", value)
        for value in values
    )
    return dates > 0.9 * len(values) and not _is_clock(table, col)
