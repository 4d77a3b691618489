"""Choosing the SKU and quantity columns, which orders and stock have alike."""

import re
from collections.abc import Collection

from rmfs_gym.readers.file_options import setting
from rmfs_gym.readers.formats.sheet import LIST_MARK
from rmfs_gym.readers.tables.columns import Choice, Columns, Shape
from rmfs_gym.readers.tables.records import split_list
from rmfs_gym.readers.tables.roles import QUANTITY, Role, key, rank, series
from rmfs_gym.readers.values.quantities import sign_only

VARIANT = re.compile("(product|item)?(size|colou?r|variant|größe|groesse|farbe|taille|talla|maat)")
PLURALS = ("skus", "items", "products", "articles", "ids", "list")
# Headers that as often number an order's lines as name their product.
LINE_OR_SKU = ("item", "itemno", "itemnumber", "itemid")


def choose_sku(
    columns: Columns, role: Role, owner: Role, known: Collection[str], may_be_wide: bool = False
) -> Choice | None:
    """`known` holds cells of the other file. With `may_be_wide`, a row likely has several SKUs."""
    table = columns.table
    if may_be_wide:
        columns.may_be_wide.add(role)
    if role in columns.names:
        choice = columns.choose(role)
    elif places := _sku_series(columns, role, owner):
        choice = Choice(tuple(places), Shape.SEVERAL)
    else:
        choice = _usual_sku(columns, role, () if may_be_wide else known)
    if not choice:
        return None
    if len(choice.places) == 1 and holds_lists(columns, choice.places[0], owner):
        choice = choice._replace(shape=Shape.LISTED)
    elif len(choice.places) > 1 and "+" not in columns.names.get(role, ""):
        is_series = any(set(choice.places) <= set(run) for run in series(table.header).values())
        choice = choice._replace(shape=Shape.SEVERAL) if is_series or may_be_wide else choice
    columns.chosen[role] = choice
    return choice


def _sku_series(columns: Columns, role: Role, owner: Role) -> list[int]:
    """Columns that each hold a SKU: `sku, sku2`, `SKU A, SKU B`, or `c1, c2` and nothing else."""
    table, ranks = columns.table, columns.candidates(role)
    runs, is_wide = series(table.header), role in columns.may_be_wide
    filled = [place for place in columns.free() if table.values(place)]
    numbered = [run for stem, run in runs.items() if rank(role, stem) is not None]
    numbered += [run for run in runs.values() if is_wide and set(filled) <= set(run)]
    if numbered and set(ranks) <= set(numbered[0]):
        return numbered[0]
    if not ranks or not has_one_row_each(columns, owner):
        return []
    keys = {place: key(table.header[place]) for place in columns.free()}
    first = keys[next(iter(ranks))]
    copies = f"{re.escape(first)}\\d*" if is_wide else f"{re.escape(first)}\\d+"
    letters = f"|{re.escape(first[:-1])}[a-z]" if is_wide and first.endswith("skua") else ""
    places = [p for p in keys if p == next(iter(ranks)) or re.fullmatch(copies + letters, keys[p])]
    # EAN and EAN13 are no series.
    is_series = len(places) > 1 and keys[places[1]].removeprefix(first) in ("", "1", "2")
    return places if is_series or (letters and len(places) > 1) else []


def choose_quantity(columns: Columns, role: Role, sku: Role, counts_units: bool) -> None:
    table, skus = columns.table, columns.chosen[sku]
    if skus.shape is Shape.SEVERAL:
        runs = [
            places for stem, places in series(table.header).items() if rank(role, stem) is not None
        ]
        named = columns.choose(role) if role in columns.names else None
        for places in [named.places] if named else runs:
            if len(places) == len(skus.places):
                columns.chosen[role] = Choice(tuple(places), Shape.SEVERAL)
                return

    def signs(place: int) -> list[bool]:
        values = sign_only(table.column(place)).values
        return [values.get(cell, 1) > 0 for cell in table.column(place)]

    def objection(place: int) -> str:
        return "" if sign_only(table.values(place)).values else "holds no numbers"

    if skus.shape is not Shape.JOINED and role not in columns.names:
        return  # a single quantity beside several SKUs is their count or their sum
    choice = columns.choose(role, objection, lambda a, b: not counts_units and signs(a) == signs(b))
    is_plain = choice and rank(QUANTITY, table.header[choice.places[0]]) == 0
    if choice and role not in columns.names and not is_plain and objection(choice.places[0]):
        del columns.chosen[role]


def joining_advice(columns: Columns, role: Role) -> str:
    """For a table without a SKU column."""
    table, free = columns.table, columns.free()
    variants = [place for place in free if VARIANT.fullmatch(key(table.header[place]))]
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
        place
        for place in columns.free()
        if parts.fullmatch(key(table.header[place]))
        and len(set(zip(ids, table.column(place), strict=True))) > len(set(ids))
    ]
    if not others:
        return ""
    both = "+".join(map(table.spelling, sorted([*choice.places, *others])))
    return (
        f"rows of one {role.word} differ in {table.label(others[0])}: to tell them apart, "
        f"set {setting(role.keyword, both)}"
    )


def _usual_sku(columns: Columns, role: Role, known: Collection[str]) -> Choice | None:
    table, ranks = columns.table, columns.candidates(role)
    variety = {place: len(set(table.values(place))) for place in ranks}
    is_known = {place: any(value in known for value in table.values(place)) for place in ranks}

    def objection(place: int) -> str:
        rivals = [other for other in ranks if other != place and variety[other]]
        if any(ranks[o] == ranks[place] and is_known[o] > is_known[place] for o in rivals):
            return "the other file lacks"
        if ranks[place] == 0 or not rivals:
            return ""
        if columns.numbers_lines(place) and not all(map(columns.numbers_lines, rivals)):
            is_renamed = all(columns.match_one_to_one(place, other) for other in rivals)
            are_tens = all(value.endswith("0") for value in table.values(place))
            if are_tens or not is_renamed or any(is_known[o] > is_known[place] for o in rivals):
                return "numbers the lines"
        is_vague = key(table.header[place]) in LINE_OR_SKU
        rival_repeats = any(variety[other] < variety[place] for other in rivals)
        if is_vague and rival_repeats and columns.numbers_rows(place):
            return "numbers the rows"
        finer = [o for o in rivals if "sku" in key(table.header[o]) and variety[o] > variety[place]]
        return "lumps SKUs together" if finer and "sku" not in key(table.header[place]) else ""

    choice = columns.choose(role, objection, columns.match_one_to_one)
    if choice and key(table.header[choice.places[0]]) in LINE_OR_SKU:
        _refuse_line_numbers(columns, role, choice.places[0])
    return choice


def _refuse_line_numbers(columns: Columns, role: Role, place: int) -> None:
    """Unless no other column could be the SKU."""
    table = columns.table
    if len(table.sample) > 2 and columns.numbers_lines(place):
        for other in columns.free():
            values = table.values(other)
            is_code = all(re.fullmatch(r"[\w-]+", value) for value in values)
            is_other = rank(QUANTITY, table.header[other]) is not None or re.search(
                "date|time|price|amount|total|cost|weight", key(table.header[other])
            )
            if is_code and not is_other and len(set(values)) > len(set(table.values(place))):
                raise columns.torn(role, [place, other])


def has_one_row_each(columns: Columns, owner: Role) -> bool:
    owners = columns.cells(owner) if owner in columns.chosen else []
    return len(set(owners)) == len(owners)


def holds_lists(columns: Columns, place: int, owner: Role) -> bool:
    values = columns.table.values(place)
    if any(LIST_MARK in value for value in values):
        return True
    is_plural = key(columns.table.header[place]).endswith(PLURALS)
    has_lists = is_plural and any(len(split_list(value)) > 1 for value in values)
    return has_lists and has_one_row_each(columns, owner)
