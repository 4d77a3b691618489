"""A training run: the loop around a learner, with validation, logs, checkpoints and resuming."""

import logging
import os
import shlex
import textwrap
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from rmfs_gym.agents.trained import FILE_NAME, TrainedPolicy
from rmfs_gym.agents.training.actor_critic import ActorCritic
from rmfs_gym.agents.training.checkpoint import load_checkpoint, save_checkpoint
from rmfs_gym.agents.training.curve import Point, kept_point, plot_curve
from rmfs_gym.agents.training.evolution import Evolution
from rmfs_gym.agents.training.settings import Training
from rmfs_gym.agents.training.validation import Validation
from rmfs_gym.env.config import Config
from rmfs_gym.env.policy import Policy
from rmfs_gym.errors import InputError, import_extra
from rmfs_gym.estimates import Estimate
from rmfs_gym.files import check_writable
from rmfs_gym.progress import progress_bar

log = logging.getLogger(__name__)

VALIDATIONS = 20
# Where episodes are long, validations are fewer: a step in training allows this many in them.
VALIDATION_STEPS_PER_STEP = 4
CHECKPOINT_SECONDS = 10
NEVER = np.array([-1e8])
DECISION_RULES = ("order_rule", "pod_rule", "storage_rule", "charge_rule")
# A run goes on under the defaults that it began with. Format 1 did not record them.
FORMAT_1_DEFAULTS = {
    "ppo": {"steps": 1_000_000, "shaping": False},
    "evolution": {"steps": 30_000_000},
}


class Request(NamedTuple):
    """What to train."""

    training: Training
    configs: list[Config]
    teacher: Policy | None
    command: str  # for the policy's file
    identity: str  # the command without its steps, since more steps continue a run


def train(request: Request, folder: Path) -> dict[str, Any]:
    """Train, or go on training, in `folder`. Its policy file holds the best validated policy."""
    request.training.check_method()
    check_writable(folder / FILE_NAME)
    with ExitStack() as cleanup:
        run = Run(request, folder, cleanup)
        total, learner = run.total_steps, run.learner
        saved_at = time.monotonic()
        show = cleanup.enter_context(progress_bar("steps", total))
        while True:
            show(min(learner.steps, total))
            if run.is_validation_due():
                run.validate()
            if learner.steps >= total:
                return run.summary()
            if time.monotonic() - saved_at > CHECKPOINT_SECONDS:
                run.save()
                run.draw()
                saved_at = time.monotonic()
            run.log_scalars("train", learner.update(learner.steps / total))


def new_learner(training: Training, configs: Sequence[Config], teacher: Policy | None) -> Any:
    """Each has `steps`, `heads()`, `state()`, `restore(state)` and `update(progress)`, which
    returns figures to log. One that has workers also has `close()`."""
    if training.method != "ppo":
        return (Evolution if training.method == "evolution" else ActorCritic)(configs, training)
    import_extra("sb3_contrib", "train")
    from rmfs_gym.agents.training.ppo import Ppo

    return Ppo(configs, training, teacher)


class Run:
    def __init__(self, request: Request, folder: Path, cleanup: ExitStack) -> None:
        """`cleanup` ends the workers and the log, and draws the curve, however the run ends."""
        self._request, self._folder = request, folder
        self._checkpoint = folder / "checkpoint.npz"
        self._rules = _policy_rules(request.configs)
        self._curve: list[Point] = []
        self._points_drawn = 0
        self._defaults = {"steps": replace(request.training, steps=None).total_steps}
        state = self._load()
        unset = {k: v for k, v in self._defaults.items() if getattr(request.training, k) is None}
        training = replace(request.training, **unset)  # type: ignore[arg-type]
        self.total_steps = training.total_steps
        # No network here reads the entities, which take time to write.
        plain = {"observation": "features"}
        configs = [config._replace(rules=config.rules.updated(plain)) for config in request.configs]
        self.learner = new_learner(training, configs, request.teacher if state is None else None)
        cleanup.callback(getattr(self.learner, "close", lambda: None))
        if state is not None:
            self._restore(state)
        self._validation = Validation(configs, training.validation_episodes)
        self._board = _tensorboard(folder, self.learner.steps)
        if self._board:
            cleanup.callback(self._board.close)
        cleanup.callback(self.draw)
        self.save()

    def is_validation_due(self) -> bool:
        if not self._curve:
            return True
        total, last, steps = self.total_steps, self._curve[-1].steps, self.learner.steps
        pause = max(total / VALIDATIONS, self._validation.steps / VALIDATION_STEPS_PER_STEP)
        return steps > last and (steps >= total or steps - last >= pause)

    def validate(self) -> None:
        heads = self.learner.heads()
        if not any(config.rules.allow_wait for config in self._request.configs):
            heads = [{**head, "wait_bias": NEVER} for head in heads]  # its wait is untrained
        policy = TrainedPolicy(heads, self._rules, self._request.command)
        costs = self._validation.costs(policy)
        point = Point(self.learner.steps, self._validation.gap(costs))
        if kept_point([*self._curve, point]) is point:
            policy.save(self._folder / FILE_NAME)
        self._curve.append(point)
        self.save()
        cost, gap, nearest = fmean(costs), point.gap.mean, self._validation.baselines["nearest"]
        log.warning(
            f"step {point.steps:>13,}: cost €{cost:.2f}, {gap:+.1%} against regret "
            f"(nearest: {nearest:+.1%})"
        )
        self.log_scalars("validation", {"cost": cost, "gap": gap, "nearest_gap": nearest})

    def draw(self) -> None:
        """Not at each validation: a picture takes longer than that."""
        if len(self._curve) > self._points_drawn:
            title = textwrap.fill(self._request.command, 100, max_lines=2, break_on_hyphens=False)
            plot_curve(self._curve, self._validation.baselines, title, self._folder / "curve.png")
            self._points_drawn = len(self._curve)

    def log_scalars(self, group: str, scalars: Mapping[str, float]) -> None:
        if self._board:
            for name, value in scalars.items():
                self._board.add_scalar(f"{group}/{name}", value, self.learner.steps)

    def save(self) -> None:
        about = {
            "command": self._request.identity,
            "last_command": self._request.command,
            "defaults": self._defaults,
            "curve": [(point.steps, *point.gap) for point in self._curve],
        }
        save_checkpoint(self._checkpoint, about, self.learner.state())

    def summary(self) -> dict[str, Any]:
        kept = kept_point(self._curve)
        return {
            "policy": str(self._folder / FILE_NAME),
            "steps": self.learner.steps,
            "gap": kept.gap.mean,
            "margin": kept.gap.margin,
            "kept_step": kept.steps,
            "nearest_gap": self._validation.baselines["nearest"],
            "curve": [(point.steps, point.gap.mean) for point in self._curve],
        }

    def _load(self) -> dict[str, Any] | None:
        if not self._checkpoint.exists():
            if (self._folder / FILE_NAME).exists():
                raise InputError(f"{self._folder} holds a policy already: choose another --out")
            return None
        about, state = load_checkpoint(self._checkpoint)
        identity = self._request.identity
        if about["format"] == 1:
            identity = identity.replace(" --no-shaping", "")  # then the default, and so left out
        if about["command"] not in (identity, self._request.identity):
            raise InputError(
                f"{self._folder} holds another run: repeat `{self._last_command(about)} --out "
                f"{shlex.quote(os.fspath(self._folder))}` to resume it, or choose another --out"
            )
        self._defaults = about.get("defaults") or FORMAT_1_DEFAULTS[self._request.training.method]
        self._curve = [
            Point(steps, Estimate(gap, margin[0] if margin else None))
            for steps, gap, *margin in about["curve"]
        ]
        return state

    def _last_command(self, about: Mapping[str, Any]) -> str:
        """With its steps, which format 1 kept only in the policy's file."""
        if "last_command" not in about:
            with suppress(InputError):
                return TrainedPolicy.load(self._folder).command
        return str(about.get("last_command", about["command"]))

    def _restore(self, state: dict[str, Any]) -> None:
        try:
            self.learner.restore(state)
        except (KeyError, ValueError, RuntimeError) as error:
            raise InputError(
                f"cannot resume from {self._checkpoint} ({error}): choose another --out"
            ) from error
        if self.learner.steps < self.total_steps:
            log.warning(f"resuming at step {self.learner.steps:,}")
        else:
            log.warning(f"this run has made {self.learner.steps:,} steps: raise --steps to go on")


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


def _tensorboard(folder: Path, steps: int) -> Any:
    if not (find_spec("torch") and find_spec("tensorboard")):
        log.warning('no TensorBoard log is kept: that needs pip install "rmfs-gym[train]"')
        return None
    from torch.utils.tensorboard import SummaryWriter

    return SummaryWriter(os.fspath(folder / "tensorboard"), purge_step=steps or None, flush_secs=10)
