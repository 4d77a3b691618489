"""A training run: the loop around a learner, with validation, logs, checkpoints and resuming."""

import logging
import os
import shlex
import textwrap
import time
from collections.abc import Collection, Mapping
from contextlib import ExitStack, closing
from dataclasses import astuple
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from rmfs_gym.agents.trained import FILE_NAME
from rmfs_gym.agents.training.checkpoint import History, load_checkpoint, save_checkpoint
from rmfs_gym.agents.training.curve import Point, kept_point, plot_curve
from rmfs_gym.agents.training.learners import RunSettings, suited_defaults
from rmfs_gym.agents.training.settings import Training
from rmfs_gym.agents.training.validation import Validation
from rmfs_gym.env.config import Config
from rmfs_gym.env.policy import Policy
from rmfs_gym.errors import InputError
from rmfs_gym.estimates import Estimate
from rmfs_gym.files import check_writable
from rmfs_gym.progress import progress_bar

log = logging.getLogger(__name__)

VALIDATIONS = 20
# Where episodes are long, validations are fewer: a step in training allows this many in them.
VALIDATION_STEPS_PER_STEP = 4
CHECKPOINT_SECONDS = 10
# Earlier releases left these out of a run's command, as they were the defaults.
OLD_DEFAULT_FLAGS = {"shaping": " --no-shaping", "travel_only": " --validation-episodes 48"}


class TrainingRequest(NamedTuple):
    training: Training
    configs: list[Config]
    keywords: Collection[str]  # that the user has set
    teacher: Policy | None
    command: str
    identity: str  # the command without its steps, since more steps continue a run


def train(request: TrainingRequest, folder: Path) -> dict[str, Any]:
    """Train, or go on training, in `folder`. Its policy file holds the best validated policy."""
    check_writable(folder / FILE_NAME)
    with ExitStack() as cleanup:
        run = TrainingRun(request, folder, cleanup)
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


class TrainingRun:
    def __init__(self, request: TrainingRequest, folder: Path, cleanup: ExitStack) -> None:
        """`cleanup` ends the workers and the log, and draws the curve, however the run ends."""
        self._request, self._folder = request, folder
        self._checkpoint, self._points_drawn = folder / "checkpoint.npz", 0
        about, state = self._load()
        self._defaults, self._history = about["defaults"], History(*about["history"])
        self._settings = settings = RunSettings.of(
            request.training, request.configs, self._defaults
        )
        settings.training.check_method()
        self.total_steps = settings.training.total_steps
        self.learner = cleanup.enter_context(
            closing(settings.learner(None if state else request.teacher))
        )
        if state:
            self._restore(state)
        elif settings.training.start_from != request.training.start_from:
            log.warning("evolving from priority's scores; --method ppo learns from nothing")
        self._validation = Validation(
            request.configs, settings.configs, settings.training.validation_episodes
        )
        self._curve = self._read_curve(about)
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
        heads, validation, tried = self.learner.heads(), self._validation, []
        # While the rows share their probability among many, the wait can be the likeliest action.
        for waits in (True, False):
            policy = self._settings.policy(heads, str(self._history), waits)
            costs = validation.costs(policy)
            tried.append((fmean(costs), policy, validation.gaps(costs)))
            if tried[0][2]["nearest"].mean < 0 or not self._settings.has_waits:
                break
        cost, policy, gaps = min(tried, key=lambda each: each[0])
        point = Point(self.learner.steps, gaps)
        if kept_point([*self._curve, point]) is point:
            policy.save(self._folder / FILE_NAME)
        self._curve.append(point)
        self.save()
        log.warning(
            f"step {point.steps:>11,}: €{cost:.2f}, {gaps['nearest'].mean:+.1%} against nearest, "
            f"{gaps['priority'].mean:+.1%} against priority"
        )
        self.log_scalars("validation", {"cost": cost, **self._figures(point)})

    def draw(self) -> None:
        """Not at each validation: a picture takes longer than that."""
        if len(self._curve) > self._points_drawn:
            title = textwrap.fill(self._request.command, 100, max_lines=2, break_on_hyphens=False)
            baselines = self._validation.baselines("priority")
            plot_curve(self._curve, baselines, title, self._folder / "curve.png")
            self._points_drawn = len(self._curve)

    def log_scalars(self, group: str, scalars: Mapping[str, float]) -> None:
        if self._board:
            for name, value in scalars.items():
                self._board.add_scalar(f"{group}/{name}", value, self.learner.steps)

    def save(self) -> None:
        about = {
            "command": self._request.identity,
            "history": astuple(self._history),
            "defaults": self._defaults,
            "curve": [(point.steps, *point.gaps["regret"]) for point in self._curve],
            "gaps": [point.gaps for point in self._curve],
        }
        save_checkpoint(self._checkpoint, about, self.learner.state())

    def summary(self) -> dict[str, Any]:
        kept = kept_point(self._curve)
        return {
            "policy": str(self._folder / FILE_NAME),
            "steps": self.learner.steps,
            "kept_step": kept.steps,
            **self._figures(kept),
            "margin": kept.gaps["regret"].margin,
            "against": {name: gap._asdict() for name, gap in kept.gaps.items()},
            "curve": [(point.steps, point.gaps["regret"].mean) for point in self._curve],
        }

    def _figures(self, point: Point) -> dict[str, float]:
        """The policy's and `nearest`'s gaps to `regret`, and the policy's to `priority`."""
        return {
            "gap": point.gaps["regret"].mean,
            "nearest_gap": self._validation.baselines("regret")["nearest"],
            "gap_to_priority": point.gaps["priority"].mean,
        }

    def _load(self) -> tuple[dict[str, Any], dict[str, Any]]:
        request = self._request
        if not self._checkpoint.exists():
            if (self._folder / FILE_NAME).exists():
                raise InputError(f"{self._folder} holds a policy already: choose another --out")
            defaults = suited_defaults(request.training, request.configs, request.keywords)
            return {"defaults": defaults, "history": [[request.command]], "curve": []}, {}
        about, state = load_checkpoint(self._checkpoint)
        identities = [about["command"], request.identity]
        for name in OLD_DEFAULT_FLAGS.keys() & about["defaults"].keys():
            identities = [each.replace(OLD_DEFAULT_FLAGS[name], "") for each in identities]
        if "method" not in about["defaults"]:
            identities = [each.replace(" --method ppo", "") for each in identities]
        if len(set(identities)) > 1:
            raise InputError(
                f"{self._folder} holds another run: repeat `{about['history'][0][-1]} --out "
                f"{shlex.quote(os.fspath(self._folder))}` to resume it, or choose another --out"
            )
        return about, state

    def _read_curve(self, about: Mapping[str, Any]) -> list[Point]:
        """Earlier releases kept only the gap to `regret`, from which the others follow roughly."""
        curve, baselines = [], self._validation.baselines("regret")
        for index, (steps, gap, *margin) in enumerate(about["curve"]):
            gaps = {name: ((1 + gap) / (1 + own) - 1, None) for name, own in baselines.items()}
            gaps["regret"] = gap, margin[0] if margin else None
            gaps = about["gaps"][index] if "gaps" in about else gaps
            curve.append(Point(steps, {name: Estimate(*each) for name, each in gaps.items()}))
        return curve

    def _restore(self, state: dict[str, Any]) -> None:
        try:
            self.learner.restore(state)
        except (KeyError, ValueError, RuntimeError) as error:
            raise InputError(
                f"cannot resume from {self._checkpoint} ({error}): choose another --out"
            ) from error
        steps = self.learner.steps
        if steps >= self.total_steps:
            log.warning(f"this run has made {steps:,} steps: raise --steps to go on")
            return
        log.warning(f"resuming at step {steps:,}")
        # PPO's envs start anew, while the other methods play whole episodes.
        is_exact = self._settings.training.method != "ppo"
        self._history.go_on(self._request.command, steps, self._defaults["steps"], is_exact)


def _tensorboard(folder: Path, steps: int) -> Any:
    if not (find_spec("torch") and find_spec("tensorboard")):
        log.warning('no TensorBoard log is kept: that needs pip install "rmfs-gym[train]"')
        return None
    from torch.utils.tensorboard import SummaryWriter

    return SummaryWriter(os.fspath(folder / "tensorboard"), purge_step=steps or None, flush_secs=10)
