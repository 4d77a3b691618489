"""How the speed benchmark measures: in rounds that alternate, and in processes of their own."""

import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

# Takes some steps, and returns how many.
Stepper: TypeAlias = Callable[[], int]
# Runs one round, and returns its steps per second.
Meter: TypeAlias = Callable[[], float]
# What was measured, the result, and perhaps a target.
Row: TypeAlias = tuple[str, ...]

HERE = Path(__file__).resolve().parent
OURS = HERE.parents[1]
ROUND_SECONDS = 0.1

ROUND_ON_REQUEST = """
import sys, time, timing
{setup}
stepper = {stepper}
for _ in sys.stdin:
    print(timing.rate(stepper, time.{clock}), flush=True)
"""


def rate(stepper: Stepper, clock: Callable[[], float] = time.perf_counter) -> float:
    """Steps per second, over one round."""
    began, steps = clock(), 0
    while clock() - began < ROUND_SECONDS:
        steps += stepper()
    return steps / (clock() - began)


def version_of(checkout: Path) -> str:
    source = (checkout / "rmfs_gym" / "__init__.py").read_text(encoding="utf-8")
    return re.findall(r'__version__ = "(.+)"', source)[0]


@dataclass(frozen=True)
class Bench:
    """The settings of one run of the benchmark."""

    releases: list[Path]  # checkouts, the newest first
    rounds: int
    cpu_time: bool
    peers_python: str
    floor: Path | None

    @property
    def clock(self) -> Callable[[], float]:
        return time.process_time if self.cpu_time else time.perf_counter

    def meter(self, stepper: Stepper) -> Meter:
        return lambda: rate(stepper, self.clock)

    def ratio(self, ours: Meter, theirs: Meter, rounds: int | None = None) -> str:
        """Rounds alternate and the median counts, because a shared machine changes speed."""
        ours(), theirs()
        rates = [(ours(), theirs()) for _ in range(rounds or self.rounds)]
        times = statistics.median(own / other for own, other in rates)
        return f"{times:.2f}x ({statistics.median(own for own, _ in rates):,.0f} steps/s)"

    def against(self, stepper: Stepper, yardstick: Stepper) -> str:
        return self.ratio(self.meter(stepper), self.meter(yardstick))

    @contextmanager
    def elsewhere(
        self,
        stepper: str,
        checkout: Path = OURS,
        setup: str = "from steppers import *",
        python: str = sys.executable,
    ) -> Iterator[Meter]:
        """Times this expression's stepper in a process of its own."""
        code = ROUND_ON_REQUEST.format(setup=setup, stepper=stepper, clock=self.clock.__name__)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([python, "-c", code], **pipes, **_place(checkout, {})) as process:

            def meter() -> float:
                print(file=process.stdin, flush=True)
                return float(process.stdout.readline() or sys.exit(f"{stepper} failed"))

            yield meter

    def run(self, *arguments: Any, checkout: Path = OURS, **variables: str) -> tuple[float, str]:
        """The seconds that Python takes with these arguments, and what it prints."""
        clock = _children_cpu_time if self.cpu_time else time.perf_counter
        began = clock()
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, **_place(checkout, variables))
        if done.returncode:
            sys.exit(done.stderr)
        return clock() - began, done.stdout.strip()


def _place(checkout: Path, variables: dict[str, str]) -> dict[str, Any]:
    """How to start a Python that imports rmfs_gym from this folder."""
    paths = os.pathsep.join(map(str, (checkout, HERE)))
    return {"cwd": checkout, "env": os.environ | {"PYTHONPATH": paths} | variables, "text": True}


def _children_cpu_time() -> float:
    return os.times().children_user + os.times().children_system
