"""The pytest plugin of the scratch copy. It logs each test, and the faults that it reaches.

RMFS_PLAN names a JSON file. Its `log` gets a line before and after each test. If it has `limits`,
only those tests run, and the process ends when one takes more than its seconds.
"""

import faulthandler
import json
import os
import time
from pathlib import Path

import pytest
from rmfs_gym._switch import MOST_FAULTS, REACHED

PLAN = json.loads(Path(os.environ["RMFS_PLAN"]).read_text())
LIMITS = PLAN.get("limits")
MOST_SECONDS = 900
# What imports and fixtures reach counts for all later tests, which share their results.
shared: set[int] = set()
failed: set[str] = set()


def reached() -> set[int]:
    """Since the last call."""
    faults = {fault for fault, flag in enumerate(REACHED[:]) if flag}
    REACHED[:] = bytes(MOST_FAULTS)
    return faults


def log(**entry):
    with open(PLAN["log"], "a") as file:
        print(json.dumps(entry), file=file)


def end_after(seconds):
    """By a thread that needs no GIL, as an endless compiled loop never lets go of that."""
    faulthandler.dump_traceback_later(seconds, exit=True, file=2)


def pytest_configure():
    end_after(MOST_SECONDS)


def pytest_collection_modifyitems(items):
    if LIMITS:
        items[:] = [item for item in items if item.nodeid in LIMITS]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    log(test=item.nodeid, passed=False)
    end_after(LIMITS[item.nodeid] if LIMITS else MOST_SECONDS)
    start = time.perf_counter()
    result = yield
    seconds, faults = time.perf_counter() - start, sorted(shared | reached())
    log(test=item.nodeid, passed=item.nodeid not in failed, seconds=seconds, faults=faults)
    return result


def pytest_runtest_logreport(report):
    if report.when == "setup":
        shared.update(reached())
    if report.failed:
        failed.add(report.nodeid)
