"""Work in other processes: on this machine's cores, or on a Ray cluster.

A task is a function's arguments under a key. Results come with their keys, as they are ready.
"""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, as_completed, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from types import ModuleType
from typing import Any, TypeAlias

from rmfs_gym.errors import InputError, RunError, import_extra, whole_number

log = logging.getLogger(__name__)

Tasks: TypeAlias = Mapping[Any, tuple[Any, ...]]
Completed: TypeAlias = Iterator[tuple[Any, Any]]

RAY_RETRIES = 5
MOST_WINDOWS_WORKERS = 61
DIED = "a worker process died: it ran out of memory, was killed, or crashed"


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count(asked: int | None) -> int:
    """As many processes as asked for, or as there are cores, if the system allows it."""
    workers = usable_cores() if asked is None else whole_number("workers", asked, 1)
    if sys.platform == "win32" and workers > MOST_WINDOWS_WORKERS:
        log.warning("using %d workers, the most that Windows allows", MOST_WINDOWS_WORKERS)
        workers = MOST_WINDOWS_WORKERS
    return workers


def on_cores(function: Callable[..., Any], tasks: Tasks, workers: int) -> Completed:
    """Share many short tasks among `workers` processes. One that dies ends them all."""
    with _pools() as new_pool:
        pool = new_pool(workers)
        try:
            with _main_hidden():
                keys = {pool.submit(function, *task): key for key, task in tasks.items()}
            for future in as_completed(keys):
                yield keys[future], future.result()
        except BrokenProcessPool as error:
            raise RunError(
                f"{DIED}. Try one worker; with --out, the same command resumes"
            ) from error


def each_in_a_process(function: Callable[..., Any], tasks: Tasks, workers: int) -> Completed:
    """Give each long task a process of its own. If that dies, its result is a `RunError`."""
    waiting = list(tasks)
    running: dict[Future[Any], tuple[Any, ProcessPoolExecutor]] = {}
    with _pools() as new_pool:
        while waiting or running:
            while waiting and len(running) < workers:
                key, pool = waiting.pop(0), new_pool(1)
                with _main_hidden():
                    running[pool.submit(function, *tasks[key])] = key, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, pool = running.pop(future)
                pool.shutdown()
                has_died = isinstance(future.exception(), BrokenProcessPool)
                yield key, RunError(DIED) if has_died else future.result()


@contextmanager
def ray_cluster(address: str) -> Iterator[Any]:
    """Yields the module `ray`, connected. A connection that was there before stays open.

    Give tasks `max_retries=RAY_RETRIES`, and Ray runs those of a lost worker again.
    """
    ray = import_extra("ray", "ray")
    is_ours = not ray.is_initialized()
    try:
        if is_ours:
            ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
    except (ConnectionError, ValueError, ray.exceptions.RayError) as error:
        raise InputError(f"cannot reach a Ray cluster at {address}: {error}") from error
    try:
        yield ray
    except ray.exceptions.RayError as error:
        raise _ray_failure(error) from error
    finally:
        if is_ours:
            ray.shutdown()


def on_ray(
    function: Callable[..., Any], tasks: Tasks, address: str, keep_going: bool = False
) -> Completed:
    """With `keep_going`, a task that fails for good has a `RunError` as its result."""
    with ray_cluster(address) as ray:
        remote = ray.remote(max_retries=RAY_RETRIES)(function)
        pending = {remote.remote(*task): key for key, task in tasks.items()}
        while pending:
            for done in ray.wait(list(pending))[0]:
                try:
                    result = ray.get(done)
                except ray.exceptions.RayError as error:
                    if not keep_going:
                        raise
                    result = _ray_failure(error)
                yield pending.pop(done), result


def _ray_failure(error: Exception) -> RunError:
    return RunError(f"a task failed on the Ray cluster: {getattr(error, 'cause', error)}")


@contextmanager
def _pools() -> Iterator[Callable[[int], ProcessPoolExecutor]]:
    """Yields a function that makes pools, all of which end with the block."""
    others, pools = set(multiprocessing.active_children()), []

    def new_pool(workers: int) -> ProcessPoolExecutor:
        pools.append(ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start))
        return pools[-1]

    try:
        yield new_pool
    finally:
        # After an error or Ctrl-C, nobody waits for tasks whose results would be dropped.
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        for pool in pools:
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


def _start() -> None:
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
