"""Runs jobs here, on all cores or on a Ray cluster, with the same results."""

import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rmfs_gym.evaluation.running.jobs import Job, Outcome, run_job, warm_up
from rmfs_gym.evaluation.running.pools import on_cores, on_ray, unsendable, worker_count
from rmfs_gym.evaluation.running.store import ResultStore
from rmfs_gym.progress import progress_bar

log = logging.getLogger(__name__)

# Starting workers takes about this long, so shorter runs stay in one process.
SERIAL_SECONDS = 3.0


@dataclass(frozen=True)
class Runner:
    workers: int | None = 1  # None for all cores
    ray_address: str | None = None
    folder: Path | None = None  # keeps each finished episode, for resuming
    progress: bool = False

    def run(self, jobs: Sequence[Job]) -> list[Outcome]:
        workers = worker_count(self.workers)
        store = ResultStore(self.folder / "episodes") if self.folder else None
        outcomes = store.resume(jobs) if store else {}
        if outcomes:
            log.warning(f"resuming: {len(outcomes):,} of {len(jobs):,} episodes are done")
        todo = {index: job for index, job in enumerate(jobs) if index not in outcomes}
        with progress_bar("episodes", len(jobs), self.progress and bool(jobs)) as show:
            show(len(outcomes))
            for index, outcome in self._start(todo, workers):
                outcomes[index] = outcome
                if store:
                    store.put(jobs[index], outcome)
                show(len(outcomes))
        return [outcomes[index] for index in range(len(jobs))]

    def _start(self, todo: dict[int, Job], workers: int) -> Iterator[tuple[int, Outcome]]:
        if self.ray_address and todo:
            yield from on_ray(todo, self.ray_address)
            return
        for contestant in {job.contestant for job in todo.values()}:
            warm_up(contestant.policy)  # compiles once, for all workers
        # Tested before any has played, since a policy may then hold on to its env.
        if workers > 1 and (reason := unsendable(todo.values())):
            log.warning("playing in this process alone, since %s", reason)
            workers = 1
        began = time.perf_counter()
        for index in list(todo):
            if min(workers, len(todo)) > 1 and time.perf_counter() - began > SERIAL_SECONDS:
                yield from on_cores(todo, min(workers, len(todo)))
                return
            yield index, run_job(todo.pop(index))
