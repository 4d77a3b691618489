"""Runs jobs here, on all cores or on a Ray cluster, with the same results."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from pathlib import Path

from rmfs_gym.env.episode import Result
from rmfs_gym.errors import InputError, RunError, import_extra, whole_number
from rmfs_gym.evaluation.jobs import Job, ResultStore, run_job, warm_up
from rmfs_gym.progress import progress_bar

log = logging.getLogger(__name__)

# Starting workers takes about this long, so shorter runs stay in one process.
SERIAL_SECONDS = 3.0
RAY_RETRIES = 5


@dataclass(frozen=True)
class Runner:
    workers: int | None = 1  # None for all cores
    ray_address: str | None = None
    folder: Path | None = None  # keeps each finished episode, for resuming
    progress: bool = False

    def run(self, jobs: Sequence[Job]) -> list[Result]:
        store = ResultStore(self.folder / "episodes") if self.folder else None
        results = {i: found for i, job in enumerate(jobs) if store and (found := store.get(job))}
        if results:
            log.warning(f"resuming: {len(results):,} of {len(jobs):,} episodes are done")
        todo = {index: job for index, job in enumerate(jobs) if index not in results}
        with progress_bar("episodes", len(jobs), self.progress) as show:
            show(len(results))
            for index, result in self._start(todo):
                results[index] = result
                if store:
                    store.put(jobs[index], result)
                show(len(results))
        return [results[index] for index in range(len(jobs))]

    def _start(self, todo: dict[int, Job]) -> Iterator[tuple[int, Result]]:
        if self.ray_address and todo:
            yield from _on_ray(todo, self.ray_address)
            return
        workers = _cores() if self.workers is None else whole_number("workers", self.workers, 1)
        for contestant in {job.contestant for job in todo.values()}:
            warm_up(contestant.policy)  # compiles once, for all workers
        began = time.perf_counter()
        for index in list(todo):
            if min(workers, len(todo)) > 1 and time.perf_counter() - began > SERIAL_SECONDS:
                yield from _on_cores(todo, min(workers, len(todo)))
                return
            yield index, run_job(todo.pop(index))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _on_cores(todo: dict[int, Job], workers: int) -> Iterator[tuple[int, Result]]:
    for contestant in {job.contestant for job in todo.values()}:
        contestant.pickled()  # refuses with a reason, which the pool would not
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        futures = {pool.submit(run_job, job): index for index, job in todo.items()}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenProcessPool as error:
        raise RunError("a worker process died; with --out, the same command resumes") from error
    finally:
        # After an error or Ctrl-C, nobody waits for episodes whose results would be dropped.
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # standard output is the parent's, and may be for JSON alone
    logging.disable(logging.WARNING)  # the parent has said it all
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)


def _on_ray(todo: dict[int, Job], address: str) -> Iterator[tuple[int, Result]]:
    """Ray runs a lost worker's episode again, and the driver keeps each result as it comes."""
    ray = import_extra("ray", "ray")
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
