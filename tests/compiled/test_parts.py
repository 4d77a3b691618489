"""Functions that are compiled apart, and linked."""

import os
import sys
from contextlib import suppress

import pytest

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import part

FOUR_PARTS = "".join(
    f"@part\ndef times_{n}(units: int) -> int:\n    return priced(units) * {n}\n"
    for n in range(2, 6)
)
# The first process holds on to its first part until a helper has saved the other three.
AWAIT_HELPER = """
import glob, time
from rmfs_gym.compiled.cache import helpers
helpers.usable_cores = lambda: 2
def during_compilation():
    while len(glob.glob("cache/rmfs-gym/times*.bin")) < 3:
        time.sleep(0.01)
"""
# With helpers, the parts may all end at once.
ALONE = "from rmfs_gym.compiled.cache import helpers; helpers.usable_cores = lambda: 1"
MISUSE = """
import numba
for units, share in ((SHELF.units, 0.5), (INTS, 0.5), (SHELF.units, np.float32(0.5))):
    try:
        print(numba.njit(lambda units, share: discount(units, share))(units, share))
    except numba.TypingError as error:
        print("discount declares" in str(error))
"""


def test_an_optional_part_is_compiled_at_its_first_call_and_apart(toy):
    assert toy.run("print(bill(SHELF, False))")[:2] == ("12.0", ["bill", "front", "priced"])
    assert toy.run("print(bill(SHELF, True))")[:2] == ("8.5", ["discount"])
    toy.edit("units[1] * share", "units[0] * share")
    both = "print(bill(SHELF, True), discount(SHELF.units, 2))"
    assert toy.run(both)[:2] == ("10.0 (8.0, 2)", ["discount"])
    toy.edit("RATE = 3", "RATE = 5")
    assert toy.run(both)[:2] == ("18.0 (8.0, 2)", ["bill", "front", "priced"])


def test_errors_in_a_part_or_in_its_compilation_reach_the_caller(toy):
    code = """
bill(SHELF, False)
def during_compilation():
    raise KeyboardInterrupt
for shelf in (SHELF, Shelf(units=1), SHELF):
    try:
        print(bill(shelf, True))
    except BaseException as error:
        print(type(error).__name__)
    def during_compilation(): pass
"""
    printed = toy.run(code, NUMBA_BOUNDSCHECK=1).printed
    assert printed.split() == ["KeyboardInterrupt", "IndexError", "8.5"]


def test_a_part_refuses_arguments_of_other_types(toy):
    assert toy.run(MISUSE).printed.splitlines() == ["(3.5, 2)", "True", "True"]


def test_a_part_must_declare_its_types():
    def vague(values: Array) -> int: ...

    with pytest.raises(TypeError, match="vague is a part, so annotate"):
        part(vague)


def test_a_helper_compiles_parts_on_another_core(toy):
    toy.edit("SHELF, FLOATS", FOUR_PARTS + "SHELF, FLOATS")
    outcome = toy.run("print(times_2(1), times_3(2), times_4(3), times_5(4))", AWAIT_HELPER)
    assert outcome.printed == "6 18 36 60"
    assert sum(name.startswith("times") for name in outcome.compiled) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress(toy):
    toy.edit("SHELF, FLOATS", FOUR_PARTS + "SHELF, FLOATS")
    ours, theirs = os.openpty()
    process = toy.start("times_2(1)", ALONE, stderr=theirs, TERM="xterm", COLUMNS=80)
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while chunk := terminal.read(4096):
            shown += chunk
    assert toy.finish(process).exit_code == 0
    assert b"compiling" in shown and all(b"%d/8" % done in shown for done in (0, 2, 4, 6, 8))
