"""The native Gymnasium vector env, which `gym.make_vec` returns."""

import numbers
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from rmfs_gym.env.batch.batch import Batch
from rmfs_gym.env.batch.variants import Variants, members_of
from rmfs_gym.env.config import checked_seed
from rmfs_gym.errors import InputError, brief
from rmfs_gym.registration import require_plain
from rmfs_gym.sim.figures import FIGURE_NAMES

MODES = [mode.value for mode in AutoresetMode]
SYNC_HINT = "use gym.make_vec(..., vectorization_mode='sync') without the batch's own keywords"
# Gymnasium pairs each key of the infos with one that says which envs have it.
FIGURE_FLAGS = ["_" + name for name in FIGURE_NAMES]


class RMFSVectorEnv(VectorEnv[Any, Any, Any]):
    """Steps all envs in one compiled call. Env i plays as a single env seeded with `seed + i`."""

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        threads: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        *,
        variants: Variants = None,
        copy: bool = True,
        **keywords: Any,
    ) -> None:
        if render_mode is not None:
            raise InputError(f"the batched env does not render: {SYNC_HINT}")
        if getattr(autoreset_mode, "value", autoreset_mode) not in MODES:
            raise InputError(
                f"autoreset_mode must be one of {', '.join(MODES)}, not {brief(autoreset_mode)}"
            )
        if not isinstance(copy, bool | np.bool_):
            raise InputError(f"copy must be True or False, not {brief(copy)}")
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        configs, step_limits = members_of(num_envs, keywords, variants)
        same_step = self.autoreset_mode == AutoresetMode.SAME_STEP
        self.batch = Batch(configs, threads, same_step, step_limits, copy)
        self.num_envs = len(configs)
        self._everyone = np.ones(self.num_envs, bool)
        self.single_observation_space = self.batch.observation_space
        self.single_action_space = self.batch.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def spec(self) -> Any:
        """The registration that `gym.make_vec` made this from."""
        return vars(self).get("spec")

    @spec.setter
    def spec(self, spec: Any) -> None:
        if spec is not None and spec.entry_point is not None:
            require_plain(spec, SYNC_HINT)
        vars(self)["spec"] = spec

    @property
    def np_random(self) -> np.random.Generator:
        """Assign a generator, and the next `reset()` draws its seeds from it."""
        return super().np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = generator, -1
        self.batch.forget_seeds()

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Of all envs, or of those where `options["reset_mask"]` is true."""
        mask = self._reset_mask(options or {})
        if seed is None:
            seed = [None] * self.num_envs
        elif isinstance(seed, numbers.Number):
            first = checked_seed(seed)
            super().reset(seed=first)
            seed = range(first, first + self.num_envs)
        return self.batch.reset(seed, self.np_random, mask), {}

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        if self.autoreset_mode is AutoresetMode.DISABLED:
            self._require_running()
        observation, rewards, terminated, truncated, illegal, elapsed, ended = self.batch.step(
            actions
        )
        infos = {
            "illegal_action": illegal,
            "_illegal_action": self._everyone.copy(),
            "elapsed": elapsed,
            "_elapsed": self._everyone.copy(),
        }
        if ended:
            infos |= self._endings(terminated | truncated, infos)
        return observation, rewards, terminated, truncated, infos

    def action_masks(self) -> np.ndarray:
        """Which actions are legal now: booleans, a row for each env."""
        return self.batch.masks()

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Each env's `view` or `instance`, as Gymnasium's own vector envs give them."""
        return self.call(name)

    def call(self, name: str) -> tuple[Any, ...]:
        """The result of each env's `figures` or `action_masks`."""
        found = (env.shown(name) for env in self.batch.envs)
        return tuple(value() if callable(value) else value for value in found)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.2.0 pickled the batch under another name."""
        vars(self).update({"batch" if k == "_batch" else k: v for k, v in state.items()})

    def close_extras(self, **_: Any) -> None:
        # Gymnasium also closes an env whose constructor has failed.
        if hasattr(self, "batch"):
            self.batch.close()

    def _reset_mask(self, options: dict[str, Any]) -> np.ndarray | None:
        if unknown := set(options) - {"reset_mask"}:
            raise InputError(
                f"the batch has no reset option {brief(unknown.pop())}, only reset_mask: "
                f"give make_vec instance=, or {SYNC_HINT}"
            )
        if "reset_mask" not in options:
            return None
        mask = np.asarray(options["reset_mask"])
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise InputError(
                f"reset_mask must be {self.num_envs} booleans, not {brief(options['reset_mask'])}"
            )
        return mask

    def _require_running(self) -> None:
        is_over = self.batch.state.episodes["is_over"]
        if is_over.any():
            raise ResetNeeded(
                f"the episode of env {is_over.argmax()} has ended, and autoreset is disabled: call "
                'reset(options={"reset_mask": terminated | truncated}) first'
            )

    def _endings(self, ended: np.ndarray, infos: dict[str, Any]) -> dict[str, Any]:
        latest = self.batch.state.figures
        # As bytes, all figures of the envs that go on are zeroed at once.
        table = (latest.view(np.uint8).reshape(len(ended), -1) * ended[:, None]).view(latest.dtype)
        table = table.ravel()
        figures = {name: table[name] for name in FIGURE_NAMES}
        figures.update(zip(FIGURE_FLAGS, ended[None].repeat(len(figures), 0), strict=True))
        if not self.batch.same_step:
            return figures
        observations = np.full(self.num_envs, None, object)
        for member, ending in self.batch.endings.items():
            observations[member] = ending.observation
        return {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": {name: values * ended for name, values in infos.items()} | figures,
            "_final_info": ended,
        }
