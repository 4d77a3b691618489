"""Other processes that play jobs: on this machine's cores, or on a Ray cluster."""

import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import lru_cache
from types import ModuleType
from typing import Any

import cloudpickle

from rmfs_gym.errors import InputError, RunError, import_extra, whole_number
from rmfs_gym.evaluation.running.jobs import Job, Outcome, run_job

log = logging.getLogger(__name__)

RAY_RETRIES = 5
MOST_WINDOWS_WORKERS = 61


def worker_count(asked: int | None) -> int:
    """As many as asked for, or as there are cores, if the system allows it."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = (cores or 1) if asked is None else whole_number("workers", asked, 1)
    if sys.platform == "win32" and workers > MOST_WINDOWS_WORKERS:
        log.warning("using %d workers, the most that Windows allows", MOST_WINDOWS_WORKERS)
        workers = MOST_WINDOWS_WORKERS
    return workers


def unsendable(jobs: Iterable[Job]) -> str | None:
    """Why these jobs cannot go to other processes, if they cannot."""
    parts: dict[Any, str] = {}
    for job in jobs:
        parts |= {job.contestant: job.contestant.label, job.arena: "the env"}
        if own := job.arena.own:
            named = [own.entry_point, *(each.entry_point for each in own.additional_wrappers)]
            if any(str(name).startswith("__main__:") for name in named):
                return f"{own.id} names a class of the main script: move that into a module"
    for part, name in parts.items():
        try:
            cloudpickle.dumps(part)
        except Exception as error:  # pickling may raise anything
            return f"{name} cannot be pickled ({error}): name it as module:attribute"
    return None


def on_cores(todo: dict[int, Job], workers: int) -> Iterator[tuple[int, Outcome]]:
    parts = {part for job in todo.values() for part in job[:2]}
    try:
        pickled = {part: cloudpickle.dumps(part) for part in parts}
    except Exception as error:  # a policy may have picked something up while it played
        log.warning("playing in this process alone, since a policy cannot be pickled (%s)", error)
        yield from ((index, run_job(job)) for index, job in todo.items())
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        with _main_hidden():
            futures = {
                pool.submit(_run_sent, pickled[job.contestant], pickled[job.arena], *job[2:]): index
                for index, job in todo.items()
            }
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenProcessPool as error:
        raise RunError(
            "a worker process died: it ran out of memory, was killed, or a policy crashed it. "
            "Try one worker; with --out, the same command resumes"
        ) from error
    finally:
        # After an error or Ctrl-C, nobody waits for episodes whose results would be dropped.
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Workers that start now do not run the user's script, which may have no main guard.

    They do not need it: cloudpickle sends what a script or a notebook defines by value.
    """
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


def _run_sent(contestant: bytes, arena: bytes, *rest: Any) -> Outcome:
    return run_job(Job(_received(contestant), _received(arena), *rest))


@lru_cache(maxsize=64)
def _received(pickled: bytes) -> Any:
    return pickle.loads(pickled)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # standard output is the parent's, and may be for JSON alone
    logging.disable(logging.WARNING)  # the parent has said it all
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # each worker has one core
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)


def on_ray(todo: dict[int, Job], address: str) -> Iterator[tuple[int, Outcome]]:
    """Ray runs a lost worker's episode again, and the driver keeps each result as it comes."""
    ray = import_extra("ray", "ray")
    if reason := unsendable(todo.values()):
        raise InputError(f"cannot play on Ray, since {reason}")
    is_ours = not ray.is_initialized()
    try:
        if is_ours:
            ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
    except (ConnectionError, ValueError, ray.exceptions.RayError) as error:
        raise InputError(f"cannot reach a Ray cluster at {address}: {error}") from error
    try:
        remote = ray.remote(max_retries=RAY_RETRIES)(run_job)
        pending = {remote.remote(job): index for index, job in todo.items()}
        while pending:
            for done in ray.wait(list(pending))[0]:
                yield pending.pop(done), ray.get(done)
    except ray.exceptions.RayError as error:
        cause = getattr(error, "cause", error)
        raise RunError(f"an episode failed on the Ray cluster: {cause}") from error
    finally:
        if is_ours:
            ray.shutdown()
