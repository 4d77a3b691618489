"""Choosing the SKU and quantity columns, which orders and stock have alike."""

import re
from collections.abc import Collection

from rmfs_gym.readers.file_options import setting
from rmfs_gym.readers.tables.columns import Choice, Columns, Shape
from rmfs_gym.readers.tables.records import split_list
from rmfs_gym.readers.tables.roles import QUANTITY, Role, key, rank, series
from rmfs_gym.readers.values.quantities import sign_only

VARIANT = re.compile("(product|item)?(size|colou?r|variant|größe|groesse|farbe|taille|talla|maat)")
# Headers that as often number an order's lines as name their product.
LINE_OR_SKU = ("item", "itemno", "itemnumber", "itemid")


def choose_sku(
    columns: Columns, role: Role, owner: Role, known: Collection[str], may_be_wide: bool = False
) -> Choice | None:
    """`known` holds cells of the other file. `may_be_wide`: named columns may each be a SKU."""
    table = columns.table
    runs = series(table.header)
    choice = columns.choose(role) if role in columns.names else _usual_sku(columns, role, known)
    if not choice:
        wide = [places for stem, places in runs.items() if rank(role, stem) is not None]
        others = [place for place in columns.free() if table.values(place)]
        wide += [places for places in runs.values() if may_be_wide and places == others]
        if not wide:
            return None
        choice = Choice(tuple(wide[0]), Shape.SEVERAL)
    elif len(choice.places) > 1:
        is_run = any(set(choice.places) <= set(places) for places in runs.values())
        if "+" not in columns.names[role] and (is_run or may_be_wide):
            choice = choice._replace(shape=Shape.SEVERAL)
    elif holds_lists(columns, choice.places[0], owner):
        choice = choice._replace(shape=Shape.LISTED)
    elif role not in columns.names and _repeats_header(columns, choice.places[0], owner):
        header = key(table.header[choice.places[0]])
        places = [
            p for p, each in enumerate(table.header) if key(each).rstrip("0123456789") == header
        ]
        choice = Choice(tuple(places), Shape.SEVERAL)
    columns.chosen[role] = choice
    return choice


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


def variant_remark(columns: Columns, role: Role, owner: Role) -> str:
    """Says so if rows that count as one SKU differ in size or colour."""
    table, choice = columns.table, columns.chosen[role]
    if owner not in columns.chosen or choice.shape is not Shape.JOINED:
        return ""
    skus = columns.cells(role)
    variants = [
        place
        for place in columns.free()
        if VARIANT.fullmatch(key(table.header[place]))
        and len(set(zip(skus, table.column(place), strict=True))) > len(set(skus))
    ]
    if not variants:
        return ""
    both = "+".join(map(table.spelling, [*choice.places, *variants]))
    return (
        f"rows of one SKU differ in {table.label(variants[0])}: to tell them apart, "
        f"set {setting(role.keyword, both)}"
    )


def _usual_sku(columns: Columns, role: Role, known: Collection[str]) -> Choice | None:
    table, ranks = columns.table, columns.candidates(role)
    runs = {place for places in series(table.header).values() for place in places}
    if ranks and set(ranks) <= runs:
        return None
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
            return "" if is_renamed else "numbers the lines"
        is_vague = key(table.header[place]) in LINE_OR_SKU
        if (
            is_vague
            and columns.numbers_rows(place)
            and min(map(variety.get, rivals)) < variety[place]
        ):  # type: ignore[type-var,operator]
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
    is_plural = key(columns.table.header[place]).endswith(
        ("skus", "items", "products", "articles", "ids", "list")
    )
    has_lists = any(len(split_list(value)) > 1 for value in columns.table.values(place))
    return is_plural and has_lists and has_one_row_each(columns, owner)


def _repeats_header(columns: Columns, place: int, owner: Role) -> bool:
    """As in `sku, sku2, sku3`."""
    headers = list(map(key, columns.table.header))
    return any(headers[place] + n in headers for n in "12") and has_one_row_each(columns, owner)
