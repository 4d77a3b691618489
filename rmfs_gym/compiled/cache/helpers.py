"""Processes that compile on the other cores, and hand their results over through the cache."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from rmfs_gym.compiled.cache import folder
from rmfs_gym.workers import usable_cores

# A helper takes about as long to start as a function takes to compile.
FUNCTIONS_PER_PROCESS = 2
MOST_PROCESSES = 4
PROGRAM = """
import pkgutil, sys
sys.path[:] = {path!r}
for entry in [pkgutil.resolve_name(name) for name in {names!r}]:
    entry.build(entry.declared, wait=False)
"""


@contextmanager
def helpers_for(functions: Sequence[Any]) -> Iterator[None]:
    """Each helper takes those of the functions that no other process has taken.

    Nothing depends on them: what a helper leaves undone, the caller compiles.
    """
    names = [f"{f.__module__}:{f.__name__}" for f in functions if f.__module__ != "__main__"]
    processes = min(usable_cores(), MOST_PROCESSES, len(names) // FUNCTIONS_PER_PROCESS)
    can_help = sys.executable and not hasattr(sys, "frozen") and not folder.problems
    program = PROGRAM.format(path=list(map(str, sys.path)), names=names)
    silent: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    helpers = []
    try:
        for _ in range(processes - 1 if can_help else 0):
            with suppress(OSError):
                helpers.append(subprocess.Popen([sys.executable, "-P", "-c", program], **silent))
        yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()
