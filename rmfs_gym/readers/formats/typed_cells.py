"""Cells that have types, as the text that a careful export would hold."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np

from rmfs_gym.readers.formats.sheet import Row
from rmfs_gym.readers.values.durations import duration_text
from rmfs_gym.readers.values.quantities import TypedNumber

BATCH_ROWS = 2000


def text_rows(rows: Iterable[Iterable[Any]], first: int) -> Iterator[Row]:
    """`first` is the number of the first row."""
    rows = iter(rows)
    while batch := list(islice(rows, BATCH_ROWS)):
        columns = map(_column_texts, zip(*batch, strict=True))
        yield from enumerate(map(list, zip(*columns, strict=True)), first)
        first += len(batch)


def _column_texts(cells: Sequence[Any]) -> Iterable[str]:
    kinds = set(map(type, cells))
    if kinds <= {str, int, datetime}:
        return cells if kinds == {str} else map(str, cells)
    if kinds == {float}:
        return map({cell: cell_text(cell) for cell in set(cells)}.__getitem__, cells)
    if {date, datetime} <= kinds:  # a workbook's midnights come as bare dates
        return (f"{cell} 00:00:00" if type(cell) is date else cell_text(cell) for cell in cells)
    return map(cell_text, cells)


def cell_text(cell: Any) -> str:
    if cell is None or isinstance(cell, str):
        return str(cell or "")
    if isinstance(cell, (float, Decimal, np.floating)):
        number = float(cell)
        if not number.is_integer():
            return TypedNumber(number) if number == number else ""
        # Beyond this a float has lost an id's last digits, which the exponent makes known.
        return str(int(cell)) if abs(number) < 1e15 or type(cell) is Decimal else f"{number:.14E}"
    if isinstance(cell, np.timedelta64):
        return cell_text(cell.astype("timedelta64[us]").item())
    if isinstance(cell, timedelta):
        return duration_text(cell)
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    if _is_nested(cell):
        return _json(cell)
    text = str(cell)
    return "" if text in ("NaT", "<NA>") else text


def _is_nested(cell: Any) -> bool:
    is_scalar = isinstance(cell, str | bytes) or getattr(cell, "ndim", 1) == 0
    return isinstance(cell, Iterable) and not is_scalar


def _json(cell: Any) -> str:
    """Every value is quoted but for fractions, whose point must stay a decimal point."""
    if isinstance(cell, Mapping):
        fields = (f"{json.dumps(cell_text(name))}: {_json(value)}" for name, value in cell.items())
        return f"{{{', '.join(fields)}}}"
    if _is_nested(cell):
        # A set's order differs between processes, and episodes must not.
        items = sorted(map(_json, cell)) if isinstance(cell, Set) else map(_json, cell)
        return f"[{', '.join(items)}]"
    text = cell_text(cell)
    is_fraction = isinstance(text, TypedNumber) and "inf" not in text
    return text if is_fraction else json.dumps(text, ensure_ascii=False)
