"""Sheets laid out for the eye: ids written once for several rows, and tables side by side."""

from collections.abc import Iterator
from itertools import chain, groupby

from rmfs_gym.readers.formats.sheet import Row
from rmfs_gym.readers.tables.columns import Columns, Shape
from rmfs_gym.readers.tables.roles import STOCK_QUANTITY, TIME, Role, rank
from rmfs_gym.readers.tables.rows import TOTAL, TOTAL_ALONE
from rmfs_gym.readers.tables.table import InputTable

# Where nothing else tells, fewer rows than this share without an id have lost it.
CONTINUED_SHARE = 0.2


def set_other_tables_aside(columns: Columns, owner: Role, sku: Role) -> None:
    """Columns beyond an empty one are another table if they end elsewhere, or have SKUs too."""
    table = columns.table
    runs = groupby(range(len(table.header)), lambda p: bool(table.header[p] or table.values(p)))
    blocks = [list(cols) for is_filled, cols in runs if is_filled]
    if owner not in columns.chosen or not table.has_header or len(blocks) < 2:
        return
    home = next((block for block in blocks if columns.chosen[owner].cols[0] in block), [])
    ranks, height = columns.candidates(sku), _height(table, home)
    best = min((ranks[col] for col in home if col in ranks), default=-1)
    needed = {*columns.candidates(STOCK_QUANTITY), *columns.candidates(TIME)}
    for block in blocks:
        # Our own quantities or times may be missing from the last rows.
        could_be_ours = ranks.keys().isdisjoint(block) and not needed.isdisjoint(block)
        other = _height(table, block)
        ends_elsewhere = 0 < height < other or (0 < other < height and not could_be_ours)
        has_rival = any(ranks.get(col) == best for col in block)
        if block is not home and (ends_elsewhere or has_rival):
            columns.beside.update(block)
    if columns.beside:
        table.replace_rows(
            row
            for row in table.rows()
            if any(cell.strip() for at, cell in enumerate(row[1]) if at not in columns.beside)
        )


def _height(table: InputTable, block: list[int]) -> int:
    """The rows that these columns fill from the top, or 0 if they have gaps like no table."""
    is_filled = [
        any(map(str.strip, cells[block[0] : block[-1] + 1]))
        for _, cells in table.sample
        if sum(map(bool, cells)) > 1 and not any(map(TOTAL_ALONE.fullmatch, cells))
    ]
    below = is_filled[1:]  # the first may be a row of units
    return 1 + sum(below) if any(is_filled) and below == sorted(below, reverse=True) else 0


def continue_rows(columns: Columns, owner: Role, sku: Role, quantity: Role) -> None:
    """Where a table writes each id once, fill it into the rows below, with what goes with it."""
    table, chosen = columns.table, columns.chosen
    if owner not in chosen or chosen[sku].shape is not Shape.JOINED:
        return
    col, sku_col = chosen[owner].cols[0], chosen[sku].cols[0]
    ids, skus = table.column(col), table.column(sku_col)
    continued = [
        row for row, name in enumerate(ids) if not name and skus[row] and not TOTAL.match(skus[row])
    ]
    named = [cells for cells, name in zip(columns.cells(owner), ids, strict=True) if name]
    if not continued or not any(ids[: continued[0]]) or len(set(named)) < len(named):
        return
    of_lines = {p for role in (sku, quantity) if role in chosen for p in chosen[role].cols}
    carried = [
        other
        for other in range(len(table.header))
        if other not in of_lines
        and any(cells := table.column(other))
        and not any(cells[row] for row in continued)
    ]
    has_own_times = any(rank(TIME, header) is not None for header in table.header)
    has_company = any(
        other != col and list(map(bool, table.column(other))) == list(map(bool, ids))
        for other in carried
    )
    if has_company or (len(continued) >= CONTINUED_SHARE * len(ids) and not has_own_times):
        table.replace_rows(_filled_down(table.rows(), col, sku_col, carried))
        chosen[owner] = chosen[owner]._replace(remark=f"where empty, the {owner.word} above")


def _filled_down(rows: Iterator[Row], col: int, sku: int, carried: list[int]) -> Iterator[Row]:
    above: list[str] = []
    width = max(sku, *carried) + 1
    for number, cells in rows:
        padded = list(chain(cells, [""] * (width - len(cells))))
        if padded[col].strip():
            above = padded
        elif above and padded[sku].strip() and not TOTAL_ALONE.fullmatch(padded[sku].strip()):
            for other in carried:
                padded[other] = padded[other] or above[other]
            cells = padded
        yield number, cells
