"""Choosing the SKU and quantity columns, which orders and stock have alike."""

import re
from collections.abc import Collection

from rmfs_gym.readers.file_options import setting
from rmfs_gym.readers.tables.columns import ChosenColumns, Columns, Shape
from rmfs_gym.readers.tables.lists import STORED, are_stored_lists, split_list, split_pairs
from rmfs_gym.readers.tables.roles import QUANTITY, RARE, Role, key, rank, series
from rmfs_gym.readers.values.quantities import sign_only

VARIANT = re.compile("(product|item)?(size|colou?r|variant|größe|groesse|farbe|taille|talla|maat)")
PLURALS = ("skus", "items", "products", "articles", "ids", "list")
# Headers that as often number an order's lines as name their product.
LINE_OR_SKU = ("item", "itemno", "itemnumber", "itemid")


def choose_sku(
    columns: Columns, role: Role, owner: Role, known: Collection[str], may_be_wide: bool = False
) -> ChosenColumns | None:
    """`known` holds cells of the other file. With `may_be_wide`, a row likely has several SKUs."""
    table = columns.table
    if may_be_wide:
        columns.may_be_wide.add(role)
    if role in columns.names:
        choice = columns.choose(role)
    elif cols := _sku_series(columns, role, owner):
        choice = ChosenColumns(tuple(cols), Shape.SEVERAL)
    else:
        choice = _usual_sku(columns, role, () if may_be_wide else known)
    if not choice:
        return None
    if len(choice.cols) == 1:
        choice = choice._replace(shape=shape_of(columns, choice.cols[0], owner, known))
    elif "+" not in columns.names.get(role, ""):
        is_series = any(set(choice.cols) <= set(run) for run in series(table.header).values())
        choice = choice._replace(shape=Shape.SEVERAL) if is_series or may_be_wide else choice
    columns.chosen[role] = choice
    return choice


def _sku_series(columns: Columns, role: Role, owner: Role) -> list[int]:
    """Columns that each hold a SKU: `sku, sku2`, `SKU A, SKU B`, or `c1, c2` and nothing else."""
    table, ranks = columns.table, columns.candidates(role)
    runs, is_wide = series(table.header), role in columns.may_be_wide
    filled = [col for col in columns.free() if table.values(col)]
    numbered = [run for stem, run in runs.items() if rank(role, stem) is not None]
    numbered += [run for run in runs.values() if is_wide and set(filled) <= set(run)]
    if numbered and set(ranks) <= set(numbered[0]):
        return numbered[0]
    if not ranks or not has_one_row_each(columns, owner):
        return []
    keys = {col: key(table.header[col]) for col in columns.free()}
    first = keys[next(iter(ranks))]
    copies = f"{re.escape(first)}\\d*" if is_wide else f"{re.escape(first)}\\d+"
    letters = f"|{re.escape(first[:-1])}[a-z]" if is_wide and first.endswith("skua") else ""
    cols = [p for p in keys if p == next(iter(ranks)) or re.fullmatch(copies + letters, keys[p])]
    # EAN and EAN13 are no series.
    is_series = len(cols) > 1 and keys[cols[1]].removeprefix(first) in ("", "1", "2")
    return cols if is_series or (letters and len(cols) > 1) else []


def choose_quantity(columns: Columns, role: Role, sku: Role, counts_units: bool) -> None:
    table, skus = columns.table, columns.chosen[sku]
    if skus.shape in (Shape.LISTED, Shape.PAIRED) and _choose_list_of_units(columns, role, sku):
        return
    if skus.shape is Shape.SEVERAL:
        runs = [cols for stem, cols in series(table.header).items() if rank(role, stem) is not None]
        named = columns.choose(role) if role in columns.names else None
        for cols in [named.cols] if named else runs:
            if len(cols) == len(skus.cols):
                columns.chosen[role] = ChosenColumns(tuple(cols), Shape.SEVERAL)
                return

    def signs(col: int) -> list[bool]:
        values = sign_only(table.column(col)).values
        return [values.get(cell, 1) > 0 for cell in table.column(col)]

    def objection(col: int) -> str:
        values = table.values(col)
        if key(table.header[col]) == "amount" and not _are_small_counts(values):
            return "may be money"
        return "" if sign_only(values).values else "holds no numbers"

    if skus.shape is not Shape.JOINED and role not in columns.names:
        return  # a single quantity beside several SKUs is their count or their sum
    choice = columns.choose(role, objection, lambda a, b: not counts_units and signs(a) == signs(b))
    is_plain = choice and rank(QUANTITY, table.header[choice.cols[0]]) == 0
    if choice and role not in columns.names and not is_plain and objection(choice.cols[0]):
        del columns.chosen[role]


def _choose_list_of_units(columns: Columns, role: Role, sku: Role) -> bool:
    """A list beside each list of SKUs, or else the units within that list."""
    table, skus = columns.table, columns.chosen[sku]
    lengths = [len(split_list(cell)) for cell in columns.cells(sku)]
    named = columns.choose(role) if role in columns.names else None
    for col in named.cols if named else columns.candidates(role):
        is_as_long = lengths == [len(split_list(cell)) for cell in table.column(col)]
        if (is_as_long and max(lengths) > 1) or are_stored_lists(table.values(col)):
            columns.chosen[sku] = skus._replace(shape=Shape.LISTED)
            columns.chosen[role] = ChosenColumns((col,), Shape.LISTED)
            return True
    if skus.shape is Shape.PAIRED:
        columns.chosen[role] = ChosenColumns(skus.cols, Shape.IN_LIST)
    return role in columns.chosen


def _are_small_counts(values: list[str]) -> bool:
    has_cents = any(re.search(r"[.,](\d\d|[1-9])$", value) for value in values)
    small = sum(bool(re.fullmatch(r"-?\d\d?(\.0| ?pcs)?", value)) for value in values)
    return not has_cents and 2 * small > len(values)


def joining_advice(columns: Columns, role: Role) -> str:
    """For a table without a SKU column."""
    table, free = columns.table, columns.free()
    variants = [col for col in free if VARIANT.fullmatch(key(table.header[col]))]
    if not variants or variants[0] - 1 not in free:
        return "; join the parts of a SKU with +"
    both = "+".join(map(table.spelling, [variants[0] - 1, *variants]))
    return f"; if its parts stand apart, join them, as in {setting(role.keyword, both)}"


def parts_remark(columns: Columns, role: Role, parts: re.Pattern[str] = VARIANT) -> str:
    """Says so if rows that count as one SKU or pod differ in a column such as size or aisle."""
    table, choice = columns.table, columns.chosen[role]
    if choice.shape is not Shape.JOINED:
        return ""
    ids = columns.cells(role)
    others = [
        col
        for col in columns.free()
        if parts.fullmatch(key(table.header[col]))
        and len(set(zip(ids, table.column(col), strict=True))) > len(set(ids))
    ]
    if not others:
        return ""
    both = "+".join(map(table.spelling, sorted([*choice.cols, *others])))
    return (
        f"rows of one {role.word} differ in {table.label(others[0])}: to tell them apart, "
        f"set {setting(role.keyword, both)}"
    )


def _usual_sku(columns: Columns, role: Role, known: Collection[str]) -> ChosenColumns | None:
    table, ranks = columns.table, columns.candidates(role)
    variety = {col: len(set(table.values(col))) for col in ranks}
    is_known = {col: any(value in known for value in table.values(col)) for col in ranks}

    def objection(col: int) -> str:
        rivals = [other for other in ranks if other != col and variety[other]]
        if any(ranks[o] == ranks[col] and is_known[o] > is_known[col] for o in rivals):
            return "the other file lacks"
        if any(ranks[o] == ranks[col] and _ends_sooner(columns, col, o) for o in rivals):
            return "ends before the other columns"
        if ranks[col] == 0 or not rivals:
            return ""
        if columns.numbers_lines(col) and not all(map(columns.numbers_lines, rivals)):
            is_renamed = all(columns.match_one_to_one(col, other) for other in rivals)
            are_tens = all(value.removesuffix(".0").endswith("0") for value in table.values(col))
            if are_tens or not is_renamed or any(is_known[o] > is_known[col] for o in rivals):
                return "numbers the lines"
        is_vague = key(table.header[col]) in LINE_OR_SKU
        rival_repeats = any(variety[other] < variety[col] for other in rivals)
        if is_vague and rival_repeats and columns.numbers_rows(col):
            return "numbers the rows"
        finer = [o for o in rivals if "sku" in key(table.header[o]) and variety[o] > variety[col]]
        return "lumps SKUs together" if finer and "sku" not in key(table.header[col]) else ""

    choice = columns.choose(role, objection, columns.match_one_to_one)
    if choice and key(table.header[choice.cols[0]]) in LINE_OR_SKU:
        _refuse_line_numbers(columns, role, choice.cols[0])
    return choice


def _ends_sooner(columns: Columns, col: int, other: int) -> bool:
    """As the column of a shorter table does, which stands beside ours."""
    table = columns.table
    count = len(table.values(col))
    is_copy = table.header[col] == table.header[other] and not columns.may_be_wide
    return is_copy and count < len(table.values(other)) and all(table.column(col)[:count])


def _refuse_line_numbers(columns: Columns, role: Role, col: int) -> None:
    """Unless no other column could be the SKU."""
    table = columns.table
    if len(table.sample) > 2 and columns.numbers_lines(col):
        for other in columns.free():
            values = table.values(other)
            is_code = all(re.fullmatch(r"[\w-]+", value) for value in values)
            is_other = rank(QUANTITY, table.header[other]) is not None or re.search(
                "date|time|price|amount|total|cost|weight", key(table.header[other])
            )
            if is_code and not is_other and len(set(values)) > len(set(table.values(col))):
                raise columns.ambiguous(role, [col, other])


def has_one_row_each(columns: Columns, owner: Role) -> bool:
    owners = columns.cells(owner) if owner in columns.chosen else []
    return len(set(owners)) == len(owners)


def shape_of(columns: Columns, col: int, owner: Role, known: Collection[str]) -> Shape:
    """Whether a cell of this column is one SKU, a list of them, or a list with their units."""
    values = columns.table.values(col)
    if are_stored_lists(values):
        return Shape.PAIRED if _are_pairs(values, known) else Shape.LISTED
    if not has_one_row_each(columns, owner):
        return Shape.JOINED
    is_plural = key(columns.table.header[col]).endswith(PLURALS)
    has_lists = any(len(split_list(v)) > 1 for v in values if is_plural or not STORED.fullmatch(v))
    has_quantities = any(level < RARE for level in columns.candidates(QUANTITY).values())
    if (has_lists or (is_plural and not has_quantities)) and _are_pairs(values, known):
        return Shape.PAIRED
    return Shape.LISTED if is_plural and has_lists else Shape.JOINED


def _are_pairs(cells: list[str], known: Collection[str]) -> bool:
    """In `boot:40, boot:42` the numbers are sizes; so they are if the other file has `boot:40`."""
    plain = [line for cell in cells for line in split_list(cell)]
    if any(units for _, units in plain):
        return True
    lists = list(map(split_pairs, cells))
    return (
        2 * sum(bool(units) for lines in lists for _, units in lines) > len(plain)
        and 2 * sum(len(dict(lines)) < len(lines) for lines in lists) < len(lists)
        and not any(text in known for text, _ in plain)
    )
