"""Threads that step a batch together.

A step takes about as long as waking a thread, so helpers spin in compiled code between steps, and
sleep only once none has come for a while. Whoever claims a member steps it: the caller never
waits for a helper that is asleep, or that a fork has left behind.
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
    add,
    collect,
    give_way,
    load,
    pause,
    post,
    replace,
)
from rmfs_gym.env.batch.members import Members, Outputs, step_member
from rmfs_gym.errors import RunError

# Counters, on cache lines of their own: steps begun, members ever stepped, and the call to stop.
ROUND, DONE, STOPPED = 0, 16, 32
CALLER = 0
SPINS_BEFORE_GIVING_WAY = 50 * SPINS_PER_MICROSECOND
SPINS_BEFORE_SLEEP = 400 * SPINS_PER_MICROSECOND


class Board(Bundle):
    counters: Array = field(int64)
    claimed: Array = field(int64)  # (members,) the latest round in which each was claimed
    mailbox: Array = field(int64)  # this round's outputs


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew:
    """Helpers for the calling thread. They start with the first step, and again after a fork."""

    def __init__(self, members: Members, threads: int) -> None:
        self._members, self._threads = members, threads
        self._dismiss: weakref.finalize | None = None
        _CREWS.add(self)

    def step(self, outputs: Outputs) -> None:
        if self._dismiss is None:
            self._hire(outputs)
        for bell in self._bells:
            if bell.locked():
                bell.release()
        try:
            is_done = _work(self._members, self._board, CALLER, self._threads, outputs)
        except BaseException:
            self.close()
            raise
        if not is_done:
            self.close()
            raise RunError("a thread of the batch failed: threads=1 shows why")

    def close(self) -> None:
        if self._dismiss:
            self._dismiss()
        self._dismiss = None

    def _hire(self, like: Outputs) -> None:
        size = len(self._members.sims)
        self._board = Board(counters=STOPPED + 1, claimed=size, mailbox=MAILBOX_WORDS)
        self._bells = [threading.Lock() for _ in range(1, self._threads)]
        helpers: list[threading.Thread] = []
        self._dismiss = weakref.finalize(self, _dismiss, self._board, self._bells, helpers)
        for number, bell in enumerate(self._bells, 1):
            job = bell, self._members, self._board, number, self._threads, like
            helper = threading.Thread(target=_help, args=job, name="rmfs-gym batch", daemon=True)
            helper.start()
            helpers.append(helper)


def _help(
    bell: threading.Lock, members: Members, board: Board, number: int, threads: int, like: Outputs
) -> None:
    try:
        while not board.counters[STOPPED] and bell.acquire():
            _work(members, board, number, threads, like)
    finally:
        board.counters[STOPPED] = 1


def _dismiss(board: Board, bells: list[threading.Lock], helpers: list[threading.Thread]) -> None:
    board.counters[STOPPED] = 1
    for bell, helper in zip(bells, helpers, strict=False):
        if bell.locked():
            bell.release()
        # The garbage collector may run this on any thread.
        if helper is not threading.current_thread():
            helper.join()


_CREWS: "weakref.WeakSet[Crew]" = weakref.WeakSet()


def _forget_helpers() -> None:
    for crew in _CREWS:
        if crew._dismiss:
            crew._dismiss.detach()
        crew._dismiss = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_helpers)


@unlocked_entry
def _work(members: Members, board: Board, number: int, threads: int, outputs: Outputs) -> bool:
    """The caller begins a round, and returns whether it was completed. A helper joins in rounds."""
    if number == CALLER:
        post(board.mailbox, outputs)
        add(board.counters, ROUND, 1)
    latest = 0
    while _await(board, ROUND, latest + 1, SPINS_BEFORE_SLEEP):
        latest = load(board.counters, ROUND)
        done = 0
        for turn in range(threads):
            done += _take_share(
                members, board, (number + turn) % threads, threads, turn, latest, outputs
            )
        add(board.counters, DONE, done)
        if number == CALLER:
            return _await(board, DONE, latest * len(members.sims), 2**62)
    return False


@kernel
def _take_share(
    members: Members, board: Board, owner: int, threads: int, turn: int, latest: int, like: Outputs
) -> int:
    """Step a thread's members until one is taken, and count them.

    Each thread starts with its own, which its core has cached, then takes others' from the back.
    """
    size = len(members.sims)
    first, end = owner * size // threads, (owner + 1) * size // threads
    for count in range(end - first):
        index = first + count if turn == 0 else end - 1 - count
        if not replace(board.claimed, index, latest - 1, latest):
            return count
        step_member(members, index, collect(board.mailbox, like))
    return end - first


@kernel
def _await(board: Board, counter: int, least: int, spins: int) -> bool:
    for spin in range(1, spins):
        if load(board.counters, counter) >= least:
            return True
        if load(board.counters, STOPPED):
            break
        pause()
        if spin % SPINS_BEFORE_GIVING_WAY == 0:
            give_way()
    return False
