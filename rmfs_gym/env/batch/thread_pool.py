"""Threads that step a batch together.

A step takes about as long as waking a thread, so workers spin in compiled code between steps, and
sleep only once none has come for a while. Whoever claims a member steps it: the caller never
waits for a worker that is asleep, or that a fork has left behind. Spinning gives 16% more steps
per second to 64 envs of `RMFS-v0`, and 41% to 16 (the speed benchmark's `spinning`).
"""

import os
import threading
import weakref

from numpy import int64

from rmfs_gym.compiled.bundle import Array, Bundle, field
from rmfs_gym.compiled.compiler import kernel, unlocked_entry
from rmfs_gym.compiled.threads import (
    MAILBOX_WORDS,
    SPINS_PER_MICROSECOND,
    atomic_add,
    atomic_load,
    compare_and_swap,
    pause,
    receive,
    sched_yield,
    send,
)
from rmfs_gym.env.batch.stepping import BatchState, Outputs, step_member
from rmfs_gym.errors import RunError

# Counters, on cache lines of their own: steps begun, members ever stepped, and the call to stop.
ROUND, DONE, STOPPED = 0, 16, 32
CALLER = 0
SPINS_BEFORE_GIVING_WAY = 50 * SPINS_PER_MICROSECOND
SPINS_BEFORE_SLEEP = 400 * SPINS_PER_MICROSECOND


class SharedCounters(Bundle):
    counters: Array = field(int64)
    claimed: Array = field(int64)  # (members,) the latest round in which each was claimed
    mailbox: Array = field(int64)  # this round's outputs


class ThreadPool:
    """Workers for the calling thread. They start with the first step, and again after a fork."""

    def __init__(self, batch: BatchState, threads: int) -> None:
        self._batch, self._threads = batch, threads
        self._stop: weakref.finalize | None = None
        _POOLS.add(self)

    def step(self, outputs: Outputs) -> None:
        if self._stop is None:
            self._start(outputs)
        for wake_up in self._wake_ups:
            if wake_up.locked():
                wake_up.release()
        try:
            is_done = _work(self._batch, self._shared, CALLER, self._threads, outputs)
        except BaseException:
            self.close()
            raise
        if not is_done:
            self.close()
            raise RunError("a thread of the batch failed: threads=1 shows why")

    def close(self) -> None:
        if self._stop:
            self._stop()
        self._stop = None

    def _start(self, like: Outputs) -> None:
        size = len(self._batch.sims)
        self._shared = SharedCounters(counters=STOPPED + 1, claimed=size, mailbox=MAILBOX_WORDS)
        self._wake_ups = [threading.Lock() for _ in range(1, self._threads)]
        workers: list[threading.Thread] = []
        self._stop = weakref.finalize(self, _stop, self._shared, self._wake_ups, workers)
        for number, wake_up in enumerate(self._wake_ups, 1):
            job = wake_up, self._batch, self._shared, number, self._threads, like
            worker = threading.Thread(
                target=_run_worker, args=job, name="rmfs-gym batch", daemon=True
            )
            worker.start()
            workers.append(worker)


def _run_worker(
    wake_up: threading.Lock,
    batch: BatchState,
    shared: SharedCounters,
    number: int,
    threads: int,
    like: Outputs,
) -> None:
    try:
        while not shared.counters[STOPPED] and wake_up.acquire():
            _work(batch, shared, number, threads, like)
    finally:
        shared.counters[STOPPED] = 1


def _stop(
    shared: SharedCounters, wake_ups: list[threading.Lock], workers: list[threading.Thread]
) -> None:
    shared.counters[STOPPED] = 1
    for wake_up, worker in zip(wake_ups, workers, strict=False):
        if wake_up.locked():
            wake_up.release()
        # The garbage collector may run this on any thread.
        if worker is not threading.current_thread():
            worker.join()


_POOLS: "weakref.WeakSet[ThreadPool]" = weakref.WeakSet()


def _forget_workers() -> None:
    for pool in _POOLS:
        if pool._stop:
            pool._stop.detach()
        pool._stop = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_workers)


@unlocked_entry
def _work(
    batch: BatchState, shared: SharedCounters, number: int, threads: int, outputs: Outputs
) -> bool:
    """The caller begins a round, and returns whether it was completed. A worker joins in rounds."""
    if number == CALLER:
        send(shared.mailbox, outputs)
        atomic_add(shared.counters, ROUND, 1)
    latest = 0
    while _await(shared, ROUND, latest + 1, SPINS_BEFORE_SLEEP):
        latest = atomic_load(shared.counters, ROUND)
        done = 0
        for turn in range(threads):
            done += _take_share(
                batch, shared, (number + turn) % threads, threads, turn, latest, outputs
            )
        atomic_add(shared.counters, DONE, done)
        if number == CALLER:
            return _await(shared, DONE, latest * len(batch.sims), 2**62)
    return False


@kernel
def _take_share(
    batch: BatchState,
    shared: SharedCounters,
    owner: int,
    threads: int,
    turn: int,
    latest: int,
    like: Outputs,
) -> int:
    """Step a thread's members until one is taken, and count them.

    Each thread starts with its own, which its core has cached, then takes others' from the back.
    """
    size = len(batch.sims)
    first, end = owner * size // threads, (owner + 1) * size // threads
    for count in range(end - first):
        index = first + count if turn == 0 else end - 1 - count
        if not compare_and_swap(shared.claimed, index, latest - 1, latest):
            return count
        step_member(batch, index, receive(shared.mailbox, like))
    return end - first


@kernel
def _await(shared: SharedCounters, counter: int, least: int, spins: int) -> bool:
    for spin in range(1, spins):
        if atomic_load(shared.counters, counter) >= least:
            return True
        if atomic_load(shared.counters, STOPPED):
            break
        pause()
        if spin % SPINS_BEFORE_GIVING_WAY == 0:
            sched_yield()
    return False
