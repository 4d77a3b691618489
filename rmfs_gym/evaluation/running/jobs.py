"""One episode as a piece of work that any process can do."""

import copy
import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from time import process_time
from typing import Any, NamedTuple

from rmfs_gym.env.config import checked_seed, warn_if_hidden
from rmfs_gym.env.episode import Result, run_episode
from rmfs_gym.env.policy import Policy
from rmfs_gym.env.referee import Referee, episode_key, foul
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError, RunError
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.policies.chance import own_streams
from rmfs_gym.evaluation.policies.forms import is_built_in
from rmfs_gym.evaluation.running.actions import WAIT, packed
from rmfs_gym.evaluation.running.env_factory import EnvFactory
from rmfs_gym.schedule.check import check_schedule

_loaded: set[type] = set()


class Job(NamedTuple):
    contestant: Contestant
    factory: EnvFactory
    seed: int
    check: bool = False
    keeps_actions: bool = False
    figure: str = "cost"  # a stored result that lacks it will not do
    warm_up: float = 0

    @property
    def changed_rules(self) -> dict[str, Any]:
        return self.contestant.changed_rules(self.factory.config.rules)


class Outcome(NamedTuple):
    result: Result
    actions: str | None = None  # packed
    processor_time: float | None = None  # `run_time` without the waits of a busy machine


def run_job(job: Job) -> Outcome:
    return play_job(job)[0]


def play_job(job: Job) -> tuple[Outcome, Any]:
    """The outcome, and the env without its wrappers as the episode left it."""
    contestant, factory, policy = job.contestant, job.factory, job.contestant.policy
    load_code(policy)
    env, referee = factory.make(job.changed_rules), None
    inner: Any = env.unwrapped
    streams = (
        nullcontext() if is_built_in(policy) else own_streams(policy, contestant.salts, job.seed)
    )
    with streams, _silent_on_hidden_tasks():
        if getattr(policy, "wrappers", ()):
            referee = Referee(env, contestant.label, job.seed)
            env = contestant.wrap(referee)
        began, limit = process_time(), factory.max_episode_steps
        result = run_episode(env, _unused(policy), job.seed, None, limit, job.warm_up, referee)
        seconds = process_time() - began
    if not factory.own and episode_key(inner) != (
        checked_seed(job.seed),
        id(factory.config.scenario),
    ):
        raise foul(contestant.label, job.seed)
    if job.check and (broken := check_schedule(inner.schedule())):
        raise RunError(f"the checker rejects {contestant.label}, seed {job.seed}: {broken[0]}")
    return Outcome(result, packed(actions_of(inner)) if job.keeps_actions else None, seconds), inner


@contextmanager
def _silent_on_hidden_tasks() -> Iterator[None]:
    """Each fresh env would warn of them. Callers say so once."""
    logger = logging.getLogger(warn_if_hidden.__module__)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def reason_of(error: BaseException) -> str:
    """Our own errors speak for themselves. Of any other, the kind is part of the message."""
    return (
        str(error)
        if isinstance(error, InputError | RunError)
        else f"{type(error).__name__}: {error}"
    )


def actions_of(env: RMFSEnv) -> list[int]:
    """As the env got them, whatever a wrapper made of the policy's."""
    wait = env.view.wait_action
    return [WAIT if action == wait else action for action in env.actions]


def load_code(policy: Policy) -> None:
    """Load a built-in policy's compiled code, so that this is not timed as its thinking."""
    if is_built_in(policy) and type(policy) not in _loaded:
        _loaded.add(type(policy))
        rules = getattr(policy, "rules", {})
        run_episode(RMFSEnv(orders=2, robots=2, stations=1, aisles=1, **rules), _unused(policy), 0)


def _unused(policy: Policy) -> Policy:
    """A copy plays, so that the original stays small enough to send to workers."""
    return copy.copy(policy) if is_built_in(policy) else policy
