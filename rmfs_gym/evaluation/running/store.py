"""The folder that keeps finished episodes, and resumes from those that still hold."""

import dataclasses
import hashlib
import json
import logging
import math
import uuid
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from rmfs_gym import __version__
from rmfs_gym.env.episode import Result
from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.figures import CLOCKED, FIGURES
from rmfs_gym.evaluation.policies.forms import is_built_in
from rmfs_gym.evaluation.policies.parts import weights_digest
from rmfs_gym.evaluation.running.env_factory import unlike_defaults
from rmfs_gym.evaluation.running.jobs import Job, Outcome, run_job
from rmfs_gym.evaluation.running.old_cache_keys import key_of_0_1_0
from rmfs_gym.files import read_json, write_json

log = logging.getLogger(__name__)

# Format 2 adds `episode_return`, and is named after a network's weights too.
FORMAT = 2
# Of each batch, the quickest episode is played again, and then others within these limits.
MOST_TRIALS, TRIAL_SECONDS = 8, 1.0


class Stored(NamedTuple):
    outcome: Outcome
    batch: str  # shared by the episodes that one and the same policy is known to have played


class ResultStore:
    """A file for each finished episode, named after what its result is known to depend on.

    A policy may also depend on a file or a global. So no batch of episodes is trusted before
    one of them has been played again, with the same figures.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._fingerprints: dict[Contestant, tuple[str, str]] = {}
        self._batches: dict[Contestant, str] = defaultdict(lambda: uuid.uuid4().hex[:12])

    def resume(self, jobs: Sequence[Job]) -> dict[int, Outcome]:
        """The outcomes that need not be played again, by their job's place."""
        batches: dict[tuple[Contestant, str], dict[int, Outcome]] = defaultdict(dict)
        for index, job in enumerate(jobs):
            for stored in filter(None, (_read(path, job) for path in self._paths(job))):
                batches[job.contestant, stored.batch][index] = stored.outcome
        trusted: dict[int, Outcome] = {}
        for (contestant, batch), outcomes in batches.items():
            if outcomes.keys() <= trusted.keys():
                continue
            if _plays_alike([(jobs[index], each.result) for index, each in outcomes.items()]):
                trusted |= outcomes
                if batch:
                    self._batches[contestant] = batch
            else:
                log.warning(
                    "%s no longer plays as stored (it has changed, or draws unseeded random "
                    "numbers): playing its %d stored episodes again",
                    contestant.label,
                    len(outcomes),
                )
        return trusted

    def put(self, job: Job, outcome: Outcome) -> None:
        document = {
            "format": FORMAT,
            "kind": "episode",
            "version": __version__,
            **_description(job),
            "warm_up": job.warm_up,
            "checked": job.check,
            "batch": self._batches[job.contestant],
            **outcome._asdict(),
            "result": dataclasses.asdict(outcome.result),
        }
        write_json(self._path(self._key(job)), document)

    def _paths(self, job: Job) -> Iterator[Path]:
        """The job's file, or else those in which an earlier release may have kept it."""
        if (path := self._path(self._key(job))).exists():
            yield path
            return
        fingerprint, weights = self._fingerprints[job.contestant]
        if (key := key_of_0_1_0(job, fingerprint)) and self._path(key).exists():
            yield self._path(key)
        # Format 1 was named without weights, and after an object's pickle, which no release keeps.
        elif (weights or not job.contestant.spec) and not job.warm_up:
            yield from self._of_format_1.get(_as_text(_description(job)), ())

    @cached_property
    def _of_format_1(self) -> dict[str, list[Path]]:
        paths = defaultdict(list)
        for path in sorted(self.folder.glob("*.json")):
            with suppress(InputError, KeyError):
                paths[_as_text(read_json(path, "episode", 1))].append(path)
        return paths

    def _key(self, job: Job) -> str:
        if (contestant := job.contestant) not in self._fingerprints:
            weights = weights_digest(contestant.policy).hex()
            self._fingerprints[contestant] = contestant.fingerprint(), weights
        rules = unlike_defaults(job.factory.config.rules.updated(job.changed_rules))
        policy = "".join(self._fingerprints[contestant])
        key = repr((policy, job.factory.fingerprint, rules, job.seed))
        return f"{key} after {job.warm_up}" if job.warm_up else key

    def _path(self, key: str) -> Path:
        return self.folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"


def _description(job: Job) -> dict[str, Any]:
    return {
        "policy": job.contestant.label,
        "keywords": job.factory.recorded(),
        "rules": dict(job.contestant.rules),
        "seed": job.seed,
    }


def _as_text(about: Mapping[str, Any]) -> str:
    return json.dumps(
        [about[key] for key in ("policy", "keywords", "rules", "seed")], sort_keys=True
    )


def _read(path: Path, job: Job) -> Stored | None:
    """None if the episode lacks something that the job asks for."""
    try:
        document = read_json(path, "episode", FORMAT)
        result = Result(**document["result"])
        outcome = Outcome(result, document.get("actions"), document.get("processor_time"))
        will_do = document["checked"] >= job.check and getattr(result, job.figure) is not None
        if not will_do or (job.keeps_actions and outcome.actions is None):
            return None
        return Stored(outcome, str(document.get("batch", "")))
    except (InputError, KeyError, TypeError) as error:
        raise InputError(f"cannot resume from {path} ({error}): remove that file") from error


def _plays_alike(batch: list[tuple[Job, Result]]) -> bool:
    policy = batch[0][0].contestant.policy
    if is_built_in(policy) and hasattr(policy, "time_limit"):
        return True  # its search ends by the clock, so it never plays quite alike
    batch = sorted(batch, key=lambda pair: pair[1].run_time)
    seconds = 0.0
    for trial, (job, stored) in enumerate(batch[:: math.ceil(len(batch) / MOST_TRIALS)]):
        seconds += stored.run_time
        if trial and seconds > TRIAL_SECONDS:
            break
        fresh = run_job(job._replace(check=False)).result
        for name in FIGURES:
            old = None if name in CLOCKED else getattr(stored, name)
            if old is not None and not math.isclose(old, getattr(fresh, name), rel_tol=1e-9):
                return False
    return True
