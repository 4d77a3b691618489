"""Processes that compile on the other cores, and hand their results over through the cache."""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from rmfs_gym.compiled.cache import folder
from rmfs_gym.workers import usable_cores

# A helper takes about as long to start as a function takes to compile.
JOBS_PER_PROCESS = 2
MOST_PROCESSES = 4
PROGRAM = """
import pkgutil, sys
sys.path[:] = {path!r}
for name, variant in {names!r}:
    entry = pkgutil.resolve_name(name)
    entry.build(entry.variants[variant], wait=False)
"""


@contextmanager
def helpers_for(jobs: Sequence[tuple[Any, Any]]) -> Iterator[None]:
    """A job is an entry and its declared types. Each helper takes those that nobody has taken.

    Nothing depends on them: what a helper leaves undone, the caller compiles.
    """
    names = [
        (f"{entry.__module__}:{entry.__name__}", entry.variants.index(args))
        for entry, args in jobs
        if entry.__module__ != "__main__"
    ]
    processes = min(usable_cores(), MOST_PROCESSES, len(names) // JOBS_PER_PROCESS)
    can_help = sys.executable and not hasattr(sys, "frozen") and folder.writable()
    program = PROGRAM.format(path=list(map(str, sys.path)), names=names)
    setting: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    setting["env"] = os.environ | {"NUMBA_CACHE_DIR": str(folder.preferred().parent)}
    helpers = []
    try:
        if can_help:
            for _ in range(processes - 1):
                with suppress(OSError):
                    helpers.append(
                        subprocess.Popen([sys.executable, "-P", "-c", program], **setting)
                    )
        yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()
