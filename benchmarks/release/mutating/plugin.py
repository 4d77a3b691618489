"""The pytest plugin of the scratch copy. It loads everything once, and forks for each task.

RMFS_PLAN names a JSON file of tasks. One without a `fault` traces a file: which faults each test
reaches. One with a fault runs its `tests` in turn until one fails. Seconds are the processor's, so
that a busy machine changes no verdict.
"""

import gc
import importlib
import json
import os
import resource
import signal
from contextlib import suppress
from pathlib import Path

import pytest
from rmfs_gym._switch import ACTIVE, MOST_FAULTS, REACHED

from rmfs_gym.files import write_json

PLAN_PATH = Path(os.environ["RMFS_PLAN"])
PLAN = json.loads(PLAN_PATH.read_text())
FOLDER, LOG = Path(PLAN["folder"]), PLAN_PATH.with_name("log")
# A test hangs if it takes this many seconds, and this many times its usual ones. The clock on the
# wall gets far longer, and ends a test that sleeps or waits for another process.
HANG_SECONDS, HANG_FACTOR, WALL_FACTOR = 3, 3, 20
UNKNOWN_SECONDS = 60
# Tests import these within functions, which each fork would do again.
SLOW_IMPORTS = ("sb3_contrib", "torch._dynamo", "pandas", "matplotlib.pyplot", "rich.progress")
# What fixtures reach counts for all later tests of the file, which may share their results.
shared: set[int] = set()
failures: list[str] = []


def reached() -> set[int]:
    """Since the last call."""
    faults = {fault for fault, flag in enumerate(REACHED[:]) if flag}
    REACHED[:] = bytes(MOST_FAULTS)
    return faults


def used_seconds() -> float:
    uses = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(use.ru_utime + use.ru_stime for use in uses)


def pytest_configure():
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def pytest_collectreport(report):
    if report.failed:
        print(f"cannot import {report.nodeid}:\n{report.longreprtext}", flush=True)


def pytest_runtest_logreport(report):
    if report.when == "setup":
        shared.update(reached())
    if report.failed:
        failures.append(report.longreprtext)


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session):
    items = {item.nodeid: item for item in session.items}
    if session.testsfailed and ACTIVE.value >= 0:
        write_json(FOLDER / f"{PLAN['tasks'][0]['name']}.json", {"caught_by": "importing"})
        return True
    _load_everything()
    session.config._tmp_path_factory.getbasetemp()
    path = FOLDER / "imported.json"
    before = json.loads(path.read_text())["faults"] if path.exists() else []
    write_json(path, {"faults": sorted(reached().union(before))})
    for task in PLAN["tasks"]:
        path = FOLDER / f"{task['name']}.json"
        known = json.loads(path.read_text()) if path.exists() else {}
        write_json(path, judge(task, items, known) if "fault" in task else trace(task, items))
    session.testsfailed = 0
    return True


def _load_everything():
    from rmfs_gym.cli.commands.compile import all_entries

    for entry in all_entries():
        for args in entry.variants:
            entry.load(args)
    for name in SLOW_IMPORTS:
        with suppress(ImportError):
            importlib.import_module(name)
    gc.collect()
    gc.freeze()  # or each fork's collections would copy the memory that it shares


def trace(task, items):
    (file,) = task["files"]
    own = [test for test in items if test.startswith(f"{file}::")]
    tests = forked(dict.fromkeys(own, UNKNOWN_SECONDS), items, ACTIVE.value, stops=False)
    print(f"traced {file}: {sum(t.get('seconds', 0) for t in tests.values()):.1f} s", flush=True)
    return {"tests": tests}


def judge(task, items, known):
    began, passed, caught_by = used_seconds(), known.get("passed", []), None
    untried = {test: seconds for test, seconds in task["tests"].items() if test in items}
    while untried and not caught_by:
        outcomes = forked(untried, items, task["fault"], stops=True)
        passed += [test for test, outcome in outcomes.items() if outcome["passed"]]
        for test in [test for test, outcome in outcomes.items() if not outcome["passed"]]:
            # It may have failed for running without the others of its file.
            is_sound = forked({test: untried[test]}, items, -1, stops=True)[test]["passed"]
            if is_sound or ACTIVE.value >= 0:
                caught_by = test + ("" if "seconds" in outcomes[test] else " (hangs or crashes)")
        untried = {test: seconds for test, seconds in untried.items() if test not in outcomes}
    verdict = f"caught by {caught_by}" if caught_by else "SURVIVES"
    print(f"{task['title']}\n    {verdict}", flush=True)
    seconds = known.get("seconds", 0) + used_seconds() - began
    return {"caught_by": caught_by, "passed": passed, "seconds": seconds}


def forked(usual_seconds, items, fault, stops):
    """The outcome of each test that began. One that did not end has no `seconds`."""
    LOG.write_text("")
    if not (child := os.fork()):
        try:
            os.setsid()
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            ACTIVE.value, os.environ["RMFS_FAULT"] = fault, str(fault)
            run([items[test] for test in usual_seconds], usual_seconds, stops)
        finally:
            os._exit(0)
    try:
        os.waitpid(child, 0)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(child, signal.SIGKILL)  # a test that hung may leave workers behind
    return {entry.pop("test"): entry for entry in map(json.loads, LOG.read_text().splitlines())}


def run(items, usual_seconds, stops):
    def log(**entry):
        with LOG.open("a") as file:
            print(json.dumps(entry), file=file)

    reached()
    for item, following in zip(items, [*items[1:], None], strict=False):
        log(test=item.nodeid, passed=False)
        failures.clear()
        # Neither signal is handled, so they also end a compiled loop that never checks for them.
        limit = HANG_SECONDS + HANG_FACTOR * usual_seconds[item.nodeid]
        signal.setitimer(signal.ITIMER_PROF, limit)
        signal.setitimer(signal.ITIMER_REAL, WALL_FACTOR * limit)
        began = used_seconds()
        item.config.hook.pytest_runtest_protocol(item=item, nextitem=following)
        seconds, faults = used_seconds() - began, sorted(shared | reached())
        log(test=item.nodeid, passed=not failures, seconds=seconds, faults=faults, why=failures)
        if failures and stops:
            return
