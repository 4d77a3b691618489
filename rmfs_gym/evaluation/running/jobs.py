"""One episode as a piece of work that any process can do."""

import copy
from time import process_time
from typing import Any, NamedTuple

from rmfs_gym.env.episode import Result, run_episode
from rmfs_gym.env.policy import Policy
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import RunError
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.running.actions import WAIT, packed
from rmfs_gym.evaluation.running.arena import Arena
from rmfs_gym.schedule.check import check_schedule

_warm: set[type] = set()


class Job(NamedTuple):
    contestant: Contestant
    arena: Arena
    seed: int
    check: bool = False
    keeps_actions: bool = False
    figure: str = "cost"  # a stored result that lacks it will not do


class Outcome(NamedTuple):
    result: Result
    actions: str | None = None  # packed
    processor_time: float | None = None  # `run_time` without the waits of a busy machine


def run_job(job: Job) -> Outcome:
    return play_job(job)[0]


def play_job(job: Job) -> tuple[Outcome, Any]:
    """The outcome, and the env without its wrappers as the episode left it."""
    contestant, arena = job.contestant, job.arena
    warm_up(contestant.policy)
    env = contestant.wrap(arena.make(contestant.rules))
    inner: Any = env.unwrapped
    inner._has_warned = True  # of hidden tasks: callers say so once, not for each episode
    began = process_time()
    result = run_episode(env, _unused(contestant.policy), job.seed, None, arena.max_episode_steps)
    seconds = process_time() - began
    if job.check and (broken := check_schedule(inner.schedule())):
        raise RunError(f"the checker rejects {contestant.label}, seed {job.seed}: {broken[0]}")
    return Outcome(result, packed(actions_of(inner)) if job.keeps_actions else None, seconds), inner


def actions_of(env: RMFSEnv) -> list[int]:
    """As the env got them, whatever a wrapper made of the policy's."""
    return [WAIT if action == env._wait_action else action for action in env._actions[1:]]


def warm_up(policy: Policy) -> None:
    """Load a built-in policy's compiled code, so that this is not timed as its thinking."""
    if is_built_in(policy) and type(policy) not in _warm:
        _warm.add(type(policy))
        rules = getattr(policy, "rules", {})
        run_episode(RMFSEnv(orders=2, robots=2, stations=1, aisles=1, **rules), _unused(policy), 0)


def is_built_in(policy: Policy) -> bool:
    return type(policy).__module__.startswith(("rmfs_gym.baselines", "rmfs_gym.agents"))


def _unused(policy: Policy) -> Policy:
    """A copy plays, so that the original stays small enough to send to workers."""
    return copy.copy(policy) if is_built_in(policy) else policy
