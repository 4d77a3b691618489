"""Runs jobs here, on all cores or on a Ray cluster, with the same results."""

import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.running.jobs import Job, Outcome, load_code, run_job
from rmfs_gym.evaluation.running.sending import Parcels, UnsendableError, run_job_sent
from rmfs_gym.evaluation.running.store import ResultStore
from rmfs_gym.progress import progress_bar
from rmfs_gym.workers import on_cores, on_ray, worker_count

log = logging.getLogger(__name__)

# Starting workers takes about this long, so shorter runs stay in one process.
SERIAL_SECONDS = 3.0


@dataclass(frozen=True)
class Runner:
    workers: int | None = 1  # None for all cores
    ray_address: str | None = None
    folder: Path | None = None  # keeps each finished episode, for resuming
    progress: bool = False

    def run(self, jobs: Sequence[Job], title: str = "episodes") -> list[Outcome]:
        workers = worker_count(self.workers)
        parcels = self._parcels(jobs) if workers > 1 or self.ray_address else None
        store = ResultStore(self.folder / "episodes") if self.folder else None
        outcomes = store.resume(jobs) if store else {}
        if outcomes:
            log.warning(f"resuming: {len(outcomes):,} of {len(jobs):,} episodes are done")
        todo = {index: job for index, job in enumerate(jobs) if index not in outcomes}
        with progress_bar(title, len(jobs), self.progress and bool(jobs)) as show:
            show(len(outcomes))
            for index, outcome in self._play(todo, parcels, workers):
                outcomes[index] = outcome
                if store:
                    store.put(jobs[index], outcome)
                show(len(outcomes))
        return [outcomes[index] for index in range(len(jobs))]

    def _parcels(self, jobs: Sequence[Job]) -> Parcels | None:
        try:
            return Parcels(jobs)
        except UnsendableError as reason:
            if self.ray_address:
                raise InputError(f"cannot play on Ray, since {reason}") from reason
            log.warning("playing in this process alone, since %s", reason)
            return None

    def _play(
        self, todo: dict[int, Job], parcels: Parcels | None, workers: int
    ) -> Iterator[tuple[int, Outcome]]:
        if not self.ray_address:
            for contestant in {job.contestant for job in todo.values()}:
                load_code(contestant.policy)  # compiles once, for all workers
            began = time.perf_counter()
            for index in list(todo):
                if parcels and len(todo) > 1 and time.perf_counter() - began > SERIAL_SECONDS:
                    break
                yield index, run_job(todo.pop(index))
        if not (parcels and todo):
            return
        tasks, returned = {index: parcels.task(job) for index, job in todo.items()}, {}
        for index, outcome in (
            on_ray(run_job_sent, tasks, self.ray_address)
            if self.ray_address
            else on_cores(run_job_sent, tasks, min(workers, len(todo)))
        ):
            if isinstance(outcome, str):
                returned[index] = f"{todo[index].contestant.label} plays here, since {outcome}"
            else:
                yield index, outcome
        for reason in dict.fromkeys(returned.values()):
            log.warning("%s", reason)
        yield from ((index, run_job(todo[index])) for index in sorted(returned))
