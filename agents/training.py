"""A training run: the loop around a learner, with validation, logs, checkpoints and resuming."""

import logging
import os
import time
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple, Protocol

from rmfs_gym.agents.checkpoint import load_checkpoint, save_checkpoint
from rmfs_gym.agents.evolution import Evolution
from rmfs_gym.agents.scorer import Head
from rmfs_gym.agents.settings import Training
from rmfs_gym.agents.trained import FILE_NAME, TrainedPolicy
from rmfs_gym.baselines.regret import Regret
from rmfs_gym.baselines.rules import Nearest
from rmfs_gym.env.config import Config
from rmfs_gym.env.episode import run_episode
from rmfs_gym.env.policy import Policy
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError, import_extra
from rmfs_gym.estimates import paired_gaps
from rmfs_gym.files import check_writable
from rmfs_gym.pictures.charts import plot_learning
from rmfs_gym.progress import progress_bar
from rmfs_gym.sim.instances.random import VALIDATION_SEEDS

log = logging.getLogger(__name__)

VALIDATIONS = 20
CHECKPOINT_SECONDS = 10
DECISION_RULES = ("order_rule", "pod_rule")


class Learner(Protocol):
    @property
    def steps(self) -> int: ...

    def advance(self, progress: float) -> dict[str, float]:
        """Make one update, `progress` of the way through the run, and return figures to log."""

    def heads(self) -> list[Head]: ...

    def state(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...


class Course(NamedTuple):
    """What to train."""

    training: Training
    configs: list[Config]
    teacher: Policy | None
    command: str  # for the policy's file
    identity: str  # the command without its steps, since more steps continue a run


def train(course: Course, folder: Path) -> dict[str, Any]:
    """Train, or go on training, in `folder`. Its policy file holds the best validated policy."""
    check_writable(folder / FILE_NAME)
    run = Run(course, folder)
    total, learner = course.training.total_steps, run.learner
    saved_at = time.monotonic()
    with progress_bar("steps", total) as show:
        while True:
            show(min(learner.steps, total))
            if run.is_validation_due():
                run.validate()
            if learner.steps >= total or time.monotonic() - saved_at > CHECKPOINT_SECONDS:
                run.save()
                saved_at = time.monotonic()
            if learner.steps >= total:
                return run.finish()
            run.log_scalars("train", learner.advance(learner.steps / total))


class Run:
    def __init__(self, course: Course, folder: Path) -> None:
        self._training, self._configs, self._folder = course.training, course.configs, folder
        self._checkpoint = folder / "checkpoint.npz"
        self._command, self._identity = course.command, course.identity
        self._rules = _policy_rules(course.configs)
        self._curve: list[tuple[int, float]] = []
        state = self._load()
        self.learner = _learner(course, warm_start=state is None)
        if state is not None:
            self.learner.restore(state)
            log.warning(f"resuming at step {self.learner.steps:,}")
        auctions = [c._replace(rules=c.rules.updated(Regret.rules)) for c in self._configs]
        self._regret = self._costs(Regret(), auctions)
        self._baselines = {"regret": 0.0, "nearest": self._gap(self._costs(Nearest(), auctions))}
        self._board = _tensorboard(folder, self.learner.steps)
        self.save()

    def is_validation_due(self) -> bool:
        if not self._curve:
            return True
        total, last, steps = self._training.total_steps, self._curve[-1][0], self.learner.steps
        return steps > last and (steps >= total or steps - last >= total / VALIDATIONS)

    def validate(self) -> None:
        policy = TrainedPolicy(self.learner.heads(), self._rules, self._command)
        costs = self._costs(policy, self._configs)
        gap = self._gap(costs)
        if all(gap < earlier for _, earlier in self._curve):
            policy.save(self._folder / FILE_NAME)
        self._curve.append((self.learner.steps, gap))
        self.save()
        nearest = self._baselines["nearest"]
        log.warning(
            f"step {self.learner.steps:>13,}: cost €{fmean(costs):.2f}, {gap:+.1%} against regret "
            f"(nearest: {nearest:+.1%})"
        )
        self.log_scalars("validation", {"cost": fmean(costs), "gap": gap, "nearest_gap": nearest})
        steps, gaps = zip(*self._curve, strict=True)
        plot_learning(steps, gaps, self._baselines, self._folder / "curve.png")

    def log_scalars(self, group: str, scalars: Mapping[str, float]) -> None:
        for name, value in scalars.items() if self._board else ():
            self._board.add_scalar(f"{group}/{name}", value, self.learner.steps)

    def save(self) -> None:
        about = {"command": self._identity, "curve": self._curve}
        save_checkpoint(self._checkpoint, about, self.learner.state())

    def finish(self) -> dict[str, Any]:
        if self._board:
            self._board.close()
        return {
            "policy": str(self._folder / FILE_NAME),
            "steps": self.learner.steps,
            "gap": min(gap for _, gap in self._curve),
            "nearest_gap": self._baselines["nearest"],
            "curve": self._curve,
        }

    def _load(self) -> dict[str, Any] | None:
        if not self._checkpoint.exists():
            if (self._folder / FILE_NAME).exists():
                raise InputError(f"{self._folder} holds a policy already: choose another --out")
            return None
        about, state = load_checkpoint(self._checkpoint)
        if about["command"] != self._identity:
            raise InputError(
                f"{self._folder} holds another run: repeat `{about['command']}` to resume it, "
                "or choose another --out"
            )
        self._curve = [(steps, gap) for steps, gap in about["curve"]]
        return state

    def _costs(self, policy: Policy, configs: Sequence[Config]) -> list[float]:
        envs = [RMFSEnv._from_config(config) for config in configs]
        episodes = range(max(self._training.validation_episodes, len(envs)))
        return [
            run_episode(envs[i % len(envs)], policy, VALIDATION_SEEDS + i).cost for i in episodes
        ]

    def _gap(self, costs: list[float]) -> float:
        return fmean(paired_gaps(costs, self._regret))


def _policy_rules(configs: Sequence[Config]) -> dict[str, str]:
    """The choices that the envs leave to the policy."""
    needed = {}
    for name in DECISION_RULES:
        is_left = {getattr(config.rules, name) == "policy" for config in configs}
        if len(is_left) > 1:
            raise InputError(f"either all sizes have {name}=policy, or none")
        if is_left.pop():
            needed[name] = "policy"
    return needed


def _learner(course: Course, warm_start: bool) -> Learner:
    training = course.training
    if training.method == "evolution":
        if course.teacher:
            raise InputError("imitate belongs to method ppo: leave one of them out")
        return Evolution(course.configs, training)
    import_extra("sb3_contrib", "train")
    from rmfs_gym.agents.ppo import Ppo

    learner = Ppo(course.configs, training)
    if course.teacher and warm_start:
        log.warning(f"imitating {training.imitate} on {training.imitation_episodes} episodes")
        learner.imitate(course.teacher)
    return learner


def _tensorboard(folder: Path, steps: int) -> Any:
    if not (find_spec("torch") and find_spec("tensorboard")):
        log.warning('no TensorBoard log is kept: that needs pip install "rmfs-gym[train]"')
        return None
    from torch.utils.tensorboard import SummaryWriter

    return SummaryWriter(os.fspath(folder / "tensorboard"), purge_step=steps or None, flush_secs=10)
