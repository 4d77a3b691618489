"""What each piece of hand tuning gains: the package as it is, against itself without that piece."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace

from starting import FIRST_STEP
from timing import Bench, Row

TARGET = "1.05x"
# Compiled code finds its callees when it is compiled, so these take effect in a new process.
WITHOUT_ARENA = """
from rmfs_gym.env.batch import batch as module
assert module.side_by_side
import copy
module.side_by_side = lambda sims, _: [copy.deepcopy(sim) for sim in sims]
"""
WITHOUT_PREFETCHING = """
from rmfs_gym.env.batch import stepping
assert stepping.fetch_ahead
@kernel
def nothing(sims, index, action):
    pass
stepping.fetch_ahead = nothing
"""
WITHOUT_VECTOR_CODE = """
from rmfs_gym.compiled.proximity import DELAY, FAR, X, Y
from rmfs_gym.env.observation import writer
assert writer.nearest_points
@kernel
def one_by_one(points, start, end, x, y):
    nearest = soonest = other = FAR
    for column in range(start, end):
        distance = abs(points[X, column] - x) + abs(points[Y, column] - y)
        nearest = min(nearest, distance)
        soonest = min(soonest, distance + points[DELAY, column])
        other = min(other, distance if distance else FAR)
    return nearest, soonest, other
writer.nearest_points = one_by_one
"""
WITHOUT_SPINNING = """
from rmfs_gym.env.batch import thread_pool
assert thread_pool.SPINS_BEFORE_SLEEP
thread_pool.SPINS_BEFORE_SLEEP = 2
"""
# Helpers would not share the change, so both sides compile on one core.
ON_ONE_CORE = """
from rmfs_gym.compiled.cache import helpers
helpers.MOST_PROCESSES = 1
"""
WITHOUT_TRIMMING = """
from rmfs_gym.compiled import kernels, versions
versions._lost_shortcuts.add(kernels.TRIMMED)
"""
BATCHES = "batch(PLAIN, 64)", "batch(PLAIN, 512)", "batch(INTEGRATED, 64)"


def _gains(bench: Bench, piece: str, change: str, *steppers: str) -> Iterator[Row]:
    setup = f"from steppers import *\nfrom rmfs_gym.compiled.compiler import kernel\n{change}"
    for stepper in steppers:
        with bench.elsewhere(stepper) as tuned, bench.elsewhere(stepper, setup=setup) as plain:
            yield f"{piece}, in `{stepper}`", bench.ratio(tuned, plain), TARGET


def tuning(bench: Bench) -> Iterator[Row]:
    yield from _gains(bench, "The arena", WITHOUT_ARENA, *BATCHES)
    yield from _gains(bench, "Prefetching", WITHOUT_PREFETCHING, *BATCHES)
    singles = "single(PLAIN)", "single(INTEGRATED)", "single(PLAIN, stations=12, robots=48)"
    yield from _gains(bench, "Vector code for distances", WITHOUT_VECTOR_CODE, *singles)


def spinning(bench: Bench) -> Iterator[Row]:
    """Always by the wall clock. It needs two idle cores."""
    steppers = (f"batch(PLAIN, {envs}, threads=2)" for envs in (16, 64, 512))
    yield from _gains(replace(bench, cpu_time=False), "Spinning", WITHOUT_SPINNING, *steppers)


def trimming(bench: Bench) -> Iterator[Row]:
    seconds = []
    for change in ("", WITHOUT_TRIMMING):
        with tempfile.TemporaryDirectory() as folder:
            code = ON_ONE_CORE + change + FIRST_STEP
            seconds.append(bench.run("-c", code, NUMBA_CACHE_DIR=folder)[0])
    measured = f"{seconds[1] / seconds[0]:.2f}x sooner ({seconds[0]:.1f} s)"
    yield "The trimmed compiler, to the first step on one core", measured, TARGET
