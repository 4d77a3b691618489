"""Cells that list several SKUs, perhaps each with its units."""

import ast
import json
import re
import warnings
from functools import lru_cache
from typing import Any, TypeAlias

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.tables.roles import QUANTITY, SKU, Role, rank
from rmfs_gym.readers.values.quantities import TypedNumber

# As JSON, Python and NumPy write a list, a set, a tuple or a dict.
STORED = re.compile(r"""\[(?:\s*['"\[({].*|[^\[\]]*)\]|\{.*\}|\((?:['"]|\d+,).*\)""", re.DOTALL)
SKU_THEN_UNITS = re.compile(r"([^:=*\xd7]+)(?:[:=*\xd7]| x) ?(-?\d[\d.]*)")
UNITS_THEN_SKU = re.compile(r"(\d+) ?[x\xd7] (.+)")

Line: TypeAlias = tuple[str, str]  # a SKU and its units, which are "" if it has none


def are_stored_lists(cells: list[str]) -> bool:
    """Brackets alone do not tell, as ids may wear them too."""
    return all(map(STORED.fullmatch, cells)) and any(re.search("[,'\" ]", cell) for cell in cells)


def split_list(cell: str) -> list[Line]:
    """The lines in a cell such as `bolt; nut`, `['bolt']` or `[{"sku": "bolt", "qty": 2}]`."""
    cell = cell.strip()
    if STORED.fullmatch(cell):
        if (stored := _parsed(cell)) is not None:
            return [_line(item) for item in _items(stored)]
        cell = cell[1:-1]
        if quoted := re.findall(r"""(['"])(.*?)\1""", cell):
            return [(text, "") for _, text in quoted]
        if re.fullmatch(r"[\d\s.-]+", cell):
            return [(text, "") for text in cell.split()]
    separator = next((mark for mark in "\n;|" if mark in cell), ",")
    return [(text.strip(), "") for text in cell.split(separator) if text.strip()]


def split_pairs(cell: str) -> list[Line]:
    """Like `split_list`, where a line may also be written as `bolt:2` or `2 x bolt`."""
    return [(sku, units) if units else _pair(sku) for sku, units in split_list(cell)]


def _pair(text: str) -> Line:
    if match := SKU_THEN_UNITS.fullmatch(text):
        return match[1].strip(), match[2]
    if match := UNITS_THEN_SKU.fullmatch(text):
        return match[2], match[1]
    return text, ""


def _parsed(cell: str) -> Any:
    try:
        return json.loads(cell, parse_int=str, parse_float=TypedNumber, parse_constant=str)
    except (ValueError, RecursionError):
        pass
    # Flat lists are left to the caller: Python would join NumPy's ['a' 'b'] into one text.
    if not re.match(r"[\[(]\s*[\[({]|\{[^:,]+:", cell):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.literal_eval(cell)
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        raise _unreadable(cell) from None


def _items(stored: Any) -> Any:
    """A dict is one line if a field names its SKU, and else has the units of each SKU."""
    if not isinstance(stored, dict):
        return stored
    return [stored] if _field(SKU, tuple(stored)) else stored.items()


def _line(item: Any) -> Line:
    sku, units = item, None
    if isinstance(item, dict) and (name := _field(SKU, tuple(item))):
        sku, units = item[name], item.get(_field(QUANTITY, tuple(item)))
    elif isinstance(item, list | tuple) and len(item) == 2:
        sku, units = item
    if not all(isinstance(part, str | int | float | None) for part in (sku, units)):
        raise _unreadable(item)
    return _text(sku), _text(units)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "" if value is None else TypedNumber(value)


@lru_cache(maxsize=64)
def _field(role: Role, names: tuple[Any, ...]) -> Any:
    ranks = {name: level for name in names if (level := rank(role, str(name))) is not None}
    return min(ranks, key=ranks.__getitem__, default=None)


def _unreadable(item: Any) -> InputError:
    return InputError(
        f"cannot tell the SKU in {brief(item)}: call its fields sku and quantity, or give each "
        "line a row of its own"
    )
