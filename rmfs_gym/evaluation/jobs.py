"""One episode as a piece of work that any process can do, and the folder that keeps results."""

import copy
import dataclasses
import hashlib
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmfs_gym import __version__
from rmfs_gym.env.config import Config
from rmfs_gym.env.episode import Result, run_episode
from rmfs_gym.env.policy import Policy
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError, RunError
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.files import read_json, write_json
from rmfs_gym.schedule.check import check_schedule
from rmfs_gym.warehouse.scenario import Scenario

FORMAT = 1
_warm: set[type] = set()


class Job(NamedTuple):
    contestant: Contestant
    config: Config  # with the contestant's rules
    seed: int
    check: bool = False


def run_job(job: Job) -> Result:
    warm_up(job.contestant.policy)
    env = RMFSEnv._from_config(job.config)
    result = run_episode(env, _unused(job.contestant.policy), job.seed)
    if job.check and (broken := check_schedule(env.schedule())):
        raise RunError(f"the checker rejects {job.contestant.label}, seed {job.seed}: {broken[0]}")
    return result


def warm_up(policy: Policy) -> None:
    """Load a built-in policy's compiled code, so that this is not timed as its thinking."""
    if _is_built_in(policy) and type(policy) not in _warm:
        _warm.add(type(policy))
        rules = getattr(policy, "rules", {})
        run_episode(RMFSEnv(orders=2, robots=2, stations=1, aisles=1, **rules), _unused(policy), 0)


def _is_built_in(policy: Policy) -> bool:
    return type(policy).__module__.startswith(("rmfs_gym.baselines", "rmfs_gym.agents"))


def _unused(policy: Policy) -> Policy:
    """A copy plays, so that the original stays small enough to send to workers."""
    return copy.copy(policy) if _is_built_in(policy) else policy


class ResultStore:
    """A file for each finished episode, named after all that its result depends on."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._fingerprints: dict[Contestant, str] = {}

    def get(self, job: Job) -> Result | None:
        path = self._path(job)
        if not path.exists():
            return None
        try:
            document = read_json(path, "episode", FORMAT)
            return Result(**document["result"]) if document["checked"] >= job.check else None
        except (InputError, KeyError, TypeError) as error:
            raise InputError(f"cannot resume from {path} ({error}): remove that file") from error

    def put(self, job: Job, result: Result) -> None:
        about = {"policy": job.contestant.label, "seed": job.seed, "checked": job.check}
        document = {"format": FORMAT, "kind": "episode", **about}
        write_json(self._path(job), document | {"result": dataclasses.asdict(result)})

    def _path(self, job: Job) -> Path:
        if job.contestant not in self._fingerprints:
            self._fingerprints[job.contestant] = job.contestant.fingerprint()
        policy, scenario = self._fingerprints[job.contestant], _fingerprint(job.config.scenario)
        key = repr((__version__, policy, scenario, job.config.rules, job.seed))
        return self.folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"


@lru_cache(maxsize=256)
def _fingerprint(scenario: Scenario) -> str:
    digest = hashlib.sha256()
    for field in dataclasses.fields(scenario):
        value = getattr(scenario, field.name)
        is_arrays = isinstance(value, tuple) and value and isinstance(value[0], np.ndarray)
        digest.update(repr([part.tolist() for part in value] if is_arrays else value).encode())
    return digest.hexdigest()
