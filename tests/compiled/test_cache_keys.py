"""A name in the cache changes with all that changes the machine code, and with little else."""

import numba
import pytest

from rmfs_gym.compiled import entries

SOURCE = """
import enum, math, types, collections, numpy as np
from rmfs_gym.compiled.bundle import Array, Bundle, Record, field, record
from rmfs_gym.compiled.compiler import entry, kernel, optional_part

RATE, UNUSED, TABLE = 3, 5, np.array([2.0, 4.0])
Column = collections.namedtuple("Column", "X Y")(0, 1)
Kind = enum.IntEnum("Kind", "PICK PUT")
prices = types.ModuleType("prices")
prices.WAGE = 20

class Bin(Bundle):
    lid: Record = field(record(width=np.int32), 0)

class Shelf(Bundle):
    units: Array = field(np.int32)
    bin: Bin = field(Bin, 0)

@kernel
def deepest(units: int) -> float:
    "A docstring."
    return math.floor(units * RATE) + TABLE[Column.Y] + Kind.PUT.value + prices.WAGE + 0.25

@entry
def middle(shelf: Shelf) -> float:
    return deepest(shelf.units[0])

@optional_part
def apart(units: int) -> int:
    return units + 100

@entry
def top(shelf: Shelf) -> float:
    return middle(shelf) - apart(shelf.bin.lid.width)
"""
pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


@pytest.fixture(autouse=True)
def no_lasting_entries(monkeypatch):
    monkeypatch.setattr(entries, "ENTRIES", [])


def name_of_top(source, path="toy.py"):
    module = {"__name__": "toy"}
    exec(compile(source, path, "exec"), module)
    return module["top"].name_for(module["top"].variants[0])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 3, 5", "= 4, 5"),
        ("= 3, 5", "= 3.0, 5"),
        ("+ 0.25", "- 0.25"),
        ("+ 0.25", "+ 0.75"),
        ("math.floor", "math.ceil"),
        ("[2.0, 4.0]", "[2.0, 4.5]"),
        ('"X Y"', '"Y X"'),
        ('"PICK PUT"', '"PUT PICK"'),
        ("WAGE = 20", "WAGE = 21"),
        ("field(np.int32)", "field(np.int64)"),
        ("field(np.int32)", "field(np.int32, 1, 'shared')"),
        ("width=np.int32", "depth=np.int8, width=np.int32"),
        ("units: int) -> int", "units: int) -> float"),
        ("@optional_part", "@kernel"),
    ],
)
def test_an_edit_of_what_is_compiled_in_changes_the_name(old, new):
    assert SOURCE.count(old) == 1
    assert name_of_top(SOURCE.replace(old, new)) != name_of_top(SOURCE)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 3, 5", "= 3, 6"),
        ("A docstring.", "Another."),
        ("@kernel", "# Why.\n\n@kernel"),
        ("100", "7"),
    ],
)
def test_other_edits_and_other_paths_do_not(old, new):
    assert SOURCE.count(old) == 1
    assert name_of_top(SOURCE.replace(old, new), "elsewhere/toy.py") == name_of_top(SOURCE)


def test_bounds_checks_change_the_name(monkeypatch):
    before = name_of_top(SOURCE)
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    assert name_of_top(SOURCE) != before
