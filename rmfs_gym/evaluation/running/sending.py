"""Jobs on their way to other processes, which must play the very policy that this one holds."""

import dataclasses
import pickle
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import cloudpickle

from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.policies.copies import by_value
from rmfs_gym.evaluation.policies.parts import weights_digest
from rmfs_gym.evaluation.running.env_factory import EnvFactory
from rmfs_gym.evaluation.running.jobs import Job, Outcome, run_job

# Each job carries its policy. A module with more data than this is imported by the worker.
MOST_BYTES = 32 * 2**20


class UnsendableError(Exception):
    """Says why some jobs cannot go to other processes."""


class Parcels:
    """Make it before any job has played, since a policy may then hold on to its env."""

    def __init__(self, jobs: Iterable[Job]) -> None:
        self._pickled: dict[Any, bytes] = {}
        for job in jobs:
            for part, pack in ((job.contestant, _pack_contestant), (job.factory, _pack_factory)):
                if part not in self._pickled:
                    self._pickled[part] = pack(part)  # type: ignore[arg-type]

    def task(self, job: Job) -> tuple[Any, ...]:
        """The arguments of `run_job_sent`."""
        return self._pickled[job.contestant], self._pickled[job.factory], *job[2:]


def run_job_sent(contestant: bytes, factory: bytes, *rest: Any) -> Outcome | str:
    """Returns a reason instead if the policy has not arrived as it was sent."""
    received = _unpack_contestant(contestant)
    if isinstance(received, str):
        return received
    return run_job(Job(received, _unpack_factory(factory), *rest))


def _pack_contestant(contestant: Contestant) -> bytes:
    """By value if that can be done, else by reference, and else as the name to import."""
    weights = weights_digest(contestant.policy)
    # Pickling may raise anything.
    with suppress(Exception), by_value(contestant.policy):
        if len(pickled := cloudpickle.dumps((contestant, weights))) <= MOST_BYTES:
            return bytes(pickled)
    try:
        return bytes(cloudpickle.dumps((contestant, weights)))
    except Exception as error:
        if contestant.spec and ":" in contestant.spec:
            return pickle.dumps((dataclasses.replace(contestant, policy=None), weights))  # type: ignore[arg-type]
        raise UnsendableError(
            f"{contestant.label} cannot be pickled ({error}): name it as module:attribute"
        ) from error


@lru_cache(maxsize=64)
def _unpack_contestant(pickled: bytes) -> Contestant | str:
    try:
        contestant, weights = pickle.loads(pickled)
        if contestant.policy is None:
            made = Contestant.of(contestant.label, contestant.spec)
            contestant = dataclasses.replace(contestant, policy=made.policy)
    except Exception as error:  # unpickling may raise anything
        return f"a worker cannot load it ({error})"
    if weights_digest(contestant.policy) != weights:
        return "a worker that imports it gets other weights"
    return contestant


def _pack_factory(factory: EnvFactory) -> bytes:
    if own := factory.own:
        named = [own.entry_point, *(each.entry_point for each in own.additional_wrappers)]
        if any(str(name).startswith("__main__:") for name in named):
            raise UnsendableError(
                f"{own.id} names a class of the main script: move that into a module"
            )
    try:
        return bytes(cloudpickle.dumps(factory))
    except Exception as error:  # pickling may raise anything
        raise UnsendableError(f"the env cannot be pickled ({error})") from error


@lru_cache(maxsize=64)
def _unpack_factory(pickled: bytes) -> Any:
    return pickle.loads(pickled)
