"""Tasks in other processes."""

import operator
import os
import sys

import pytest

from rmfs_gym import RunError, workers


def test_windows_gets_at_most_61_workers(monkeypatch):
    assert workers.worker_count(100) == 100 or sys.platform == "win32"
    monkeypatch.setattr(workers.sys, "platform", "win32")
    assert workers.worker_count(100) == 61


def test_a_process_that_dies_takes_no_other_task_with_it():
    tasks = {"first": (abs, -3), "dies": (os._exit, 1), "last": (abs, -5)}
    results = dict(workers.each_in_a_process(operator.call, tasks, 2))
    assert isinstance(results.pop("dies"), RunError) and results == {"first": 3, "last": 5}


def test_a_pool_that_loses_a_worker_says_so():
    with pytest.raises(RunError, match="a worker process died"):
        list(workers.on_cores(os._exit, {0: (1,)}, 1))
