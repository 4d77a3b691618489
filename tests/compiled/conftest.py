"""A tiny compiled program, which real processes run on a cache of their own."""

import os
import subprocess
import sys
from typing import NamedTuple

import pytest
from helpers import ROOT

TOY = """
from typing import Annotated
import numpy as np
from rmfs_gym.compiled.bundle import Array, Bundle, field
from rmfs_gym.compiled.compiler import entry, kernel, optional_part, part
from rmfs_gym.compiled.compiler import slicing_kernel, unlocked_entry

RATE = 3

class Shelf(Bundle):
    units: Array = field(np.int32)

@kernel
def priced(units: int) -> int:
    return max(units, 1) * RATE

@entry
def total(values: Array) -> float:
    value = 0.0
    for each in values:
        value += each
    return value + priced(len(values))

@optional_part
def discount(units: Annotated[Array, np.int32, 1], share: float) -> tuple[float, int]:
    return units[1] * share, len(units)

@slicing_kernel
def front(shelf: Shelf) -> Array:
    return shelf.units[:1]

@unlocked_entry
def bill(shelf: Shelf, is_discounted: bool) -> float:
    off = discount(shelf.units, 0.5)[0] if is_discounted else 0.0
    return priced(front(shelf)[0]) - off

SHELF, FLOATS, INTS = Shelf(units=np.array([4, 7])), np.array([0.5, 2.0]), np.array([1, 5, 9], "i1")
"""
# Every compilation starts with the function's bytecode, by whichever way.
NOTE_COMPILATIONS = """
import os, sys
from numba.core import event
class Note(event.Listener):
    def on_start(self, started):
        step = started.data
        if step["name"].startswith("translate_bytecode") and step["module"] == "toy":
            print(step["qualname"], file=open(f"compiled-{os.getpid()}", "a"), flush=True)
            during_compilation()
    def on_end(self, _): pass
def during_compilation(): pass
event.register("numba:run_pass", Note())
"""


class Outcome(NamedTuple):
    printed: str
    compiled: list[str]
    errors: list[str]
    exit_code: int


class Toy:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache" / "rmfs-gym"
        self.source = folder / "toy.py"
        self.source.write_text(TOY)
        (folder / "temporary").mkdir()

    def edit(self, old, new):
        assert old in self.source.read_text()
        self.source.write_text(self.source.read_text().replace(old, new))

    def start(self, code, before="", stderr=subprocess.PIPE, **variables):
        program = f"{NOTE_COMPILATIONS}\n{before}\nfrom toy import *\n{code}"
        own = {"NUMBA_CACHE_DIR": self.cache.parent, "TMPDIR": self.folder / "temporary"}
        own |= {"PYTHONPATH": ROOT, "PYTHONDONTWRITEBYTECODE": 1, "NUMBA_DISABLE_JIT": 0}
        return subprocess.Popen(
            [sys.executable, "-W", "error", "-W", "ignore::ResourceWarning", "-c", program],
            cwd=self.folder,
            env=os.environ | {name: str(value) for name, value in (own | variables).items()},
            stdout=subprocess.PIPE,
            stderr=stderr,
            text=True,
        )

    def finish(self, process):
        printed, errors = process.communicate(timeout=200)
        notes = self.folder / f"compiled-{process.pid}"
        compiled = sorted(notes.read_text().split()) if notes.exists() else []
        return Outcome(printed.strip(), compiled, (errors or "").splitlines(), process.returncode)

    def run(self, code, before="", **variables):
        outcome = self.finish(self.start(code, before, **variables))
        assert outcome.exit_code == 0, "\n".join(outcome.errors)
        return outcome


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path)
