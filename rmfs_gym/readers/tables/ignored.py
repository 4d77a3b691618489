"""The columns that were not read, and warnings for those that look as if they should be."""

import re
from collections import Counter
from collections.abc import Callable

from rmfs_gym.errors import brief
from rmfs_gym.readers.file_options import setting
from rmfs_gym.readers.tables.columns import ChosenColumns, Columns, Shape
from rmfs_gym.readers.tables.notice import listed, some_values
from rmfs_gym.readers.tables.records import Records
from rmfs_gym.readers.tables.roles import AMOUNT, ORDER, SKU, STOCK_QUANTITY, Role, key, rank
from rmfs_gym.readers.values.quantities import sign_only

MOST_NAMED = 12
MOST_WARNED = 3
WATCHED, SHADOWED = "status", "shadowed status"  # in place of the keyword of a role
COUNTS_NO_UNITS = re.compile(
    "pri[cx]|prei|preç|cost|valu|valor|weight|gewicht|dat[eau]|time|year|month|day|hour|week|zip"
    "|phone|tax|vat$|disc|cust|kund|user|aisle|level$|row|col|size|index|unnamed|prio|stat"
    "|(id|no|nr|num|number|nummer|code|ref|key|sku|ean)$|^[xyz]$"
)
STATUS = re.compile(
    "statu[st]|^stato|situa[cç]|zustand|状态|статус|cancel|storn|void|deleted|blocked|gesperrt"
    "|(order|line|item|stock)state|estado(del?)?(pedido|orden)"
)
CANCELLED = re.compile(
    r"(?i)(wc-)?(cancel(l?ed|ad[oa]|lat[oa])?|void(ed)?|refunded|returned|storniert|storno"
    r"|annul[ée]+|an?nul+a[dt][oa]|geannuleerd|anulowan[eoy]|отмен[её]н|已?取消)( by \w+)?"
)
CANCELLED_FLAG = re.compile(r"(is)?(cancell?ed|void(ed)?|deleted|storniert)(flag)?")
TRUE = re.compile(r"(?i)true|yes|y|t|x|1|ja")
POSTAGE = re.compile(r"(?i)post(age)?|dot|shipping|freight|carriage|versand(kosten)?|porto")


def remarks_on_ignored(
    columns: Columns, sku: Role, quantity: Role, has_function: bool
) -> list[str]:
    """`has_function` says that `where` is a function, which may look at any column."""
    table, taken = columns.table, columns.taken()
    ignored = [
        col
        for col, header in enumerate(table.header)
        if col not in taken and (header or table.values(col))
    ]
    if not ignored:
        return []
    labels = listed([table.label(col) for col in ignored], MOST_NAMED)
    remarks = [f"ignored, but for where: {labels}" if has_function else f"ignored: {labels}"]
    if columns.beside:
        remarks.append(f"{table.label(min(columns.beside))} begins another table, set beside it")
    return remarks + _quantity_warnings(columns, sku, quantity)[:MOST_WARNED]


def _quantity_warnings(columns: Columns, sku: Role, quantity: Role) -> list[str]:
    table, warnings = columns.table, []
    for col in columns.free():
        header, values = table.header[col], table.values(col)
        numbers = sign_only(values).values
        if not any(numbers.values()) or 2 * len(numbers) <= len(set(values)):
            continue
        is_called_so = rank(STOCK_QUANTITY, header) is not None or re.search(AMOUNT, key(header))
        warning = f"warning: {table.label(col)} ({some_values(values)}) looks like a quantity"
        if quantity in columns.chosen:
            if is_called_so and table.column(col) != columns.cells(quantity):
                warnings.append(f"{warning} too, but is ignored")
        elif columns.chosen[sku].shape is not Shape.JOINED:
            # Naming it would give each SKU of the row the units of them all.
            if is_called_so:
                warnings.append(f"{warning}, but is ignored: it does not say of which SKU")
        elif is_called_so or _could_be_units(columns, col):
            advice = setting(quantity.keyword, table.spelling(col))
            warnings.insert(
                0 if is_called_so else len(warnings),
                f"{warning}, but is ignored. If it is one, set {advice}",
            )
    return warnings


def _could_be_units(columns: Columns, col: int) -> bool:
    values = columns.table.values(col)
    is_index = values == [str(row) for row in range(len(values))]
    are_prices = sum(bool(re.search(r"[.,](?!00)\d\d$", v)) for v in values) > len(values) / 2
    are_codes = any(re.fullmatch(r"0\d+|\d{7,}", value) for value in values)
    is_other = COUNTS_NO_UNITS.search(key(columns.table.header[col]))
    return not (is_index or are_prices or are_codes or is_other)


def watch_statuses(columns: Columns, is_shadowed: Callable[[str], bool]) -> None:
    """Have the ignored columns that look like a status read, since a rare one may come late.

    A name `is_shadowed` if `where` would take it for a column of the other file.
    """
    table = columns.table
    for col in columns.free():
        header, values = key(table.header[col]), set(table.values(col))
        is_status = STATUS.search(header) and not re.search(AMOUNT, header)
        if is_status or header in ("state", "estado") or any(map(CANCELLED.fullmatch, values)):
            # Not every header can stand in a condition, but its position can.
            name = table.spelling(col)
            name = name if re.fullmatch(r"[\w ./#-]+", name) else str(col + 1)
            columns.chosen[Role(name, SHADOWED if is_shadowed(name) else WATCHED)] = ChosenColumns(
                (col,)
            )


def advise_on_statuses(records: Records) -> None:
    """Warn of the statuses, and offer a `where` that leaves out what no robot fetches."""
    notice, unwanted = records.notice, dict[Role, list[str]]()
    for role in (role for role in records.cells if role.keyword in (WATCHED, SHADOWED)):
        counts, header = Counter(records.cells[role]), key(role.word)
        means_cancelled = TRUE if CANCELLED_FLAG.fullmatch(header) else CANCELLED
        warning = f"warning: {brief(role.word)} ({some_values(counts)}) looks like a status"
        words = sorted(filter(means_cancelled.fullmatch, counts))
        warning += ", but every row counts"
        if not words and not (len(counts) > 1 and STATUS.search(header)):
            continue
        if role.keyword == SHADOWED:
            warning += ". To choose by it, give it a header that the order file lacks"
        elif 0 < len(words) < len(counts):
            unwanted[role] = words
        else:
            warning += f": choose with {setting('where')}"
        notice.remark(warning)
    if records.owner is ORDER:
        unwanted[SKU] = sorted(filter(POSTAGE.fullmatch, set(records.cells[SKU])))
    conditions = [
        f"{'sku' if role is SKU else role.word}!={','.join(words)}"
        for role, words in unwanted.items()
        if words
    ]
    if not conditions:
        return
    advice = setting("where", ";".join(conditions))
    notice.remark(f"to leave out what is never picked: {advice}")
    cured = {
        row_id
        for role, words in unwanted.items()
        for row_id, cell in zip(records.row_ids, records.cells[role], strict=True)
        if row_id in notice.bad and cell in words
    }
    if cured:
        notice.cure = (
            f"Of these, {len(cured):,} would never be picked: leave those out with {advice}"
        )
