"""The episodes of one generation of evolution, played on this machine's cores or on Ray."""

import logging
import math
import threading
import uuid
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, NamedTuple

from rmfs_gym.agents.adam import unflatten
from rmfs_gym.agents.network.scorer import Scorer
from rmfs_gym.agents.network.weights import Head, Scaling, Shapes
from rmfs_gym.agents.play import CompiledEnv
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.config import Config
from rmfs_gym.errors import import_extra
from rmfs_gym.sim.routing.paths import measure_all
from rmfs_gym.workers import on_ray, ray_cluster, usable_cores

log = logging.getLogger(__name__)

# So that a core with short episodes does not wait long for one with long ones.
SHARES_PER_CORE = 4


class TrialSetup(NamedTuple):
    configs: Sequence[Config]
    scalings: Sequence[Scaling]
    shapes: Shapes

    def heads(self, parameters: Array) -> list[Head]:
        """From a row of parameters for each head, to weights for raw features."""
        pairs = zip(self.scalings, parameters, strict=True)
        return [scaling.fold_into(unflatten(row, self.shapes)) for scaling, row in pairs]


class Trial(NamedTuple):
    config: int
    seed: int
    parameters: Array


class Workers:
    """Compiled episodes do not hold Python's lock, so threads use all cores and start at once."""

    def __init__(self, setup: TrialSetup, threads: int | None, ray_address: str | None) -> None:
        self._run, self._address, stack = uuid.uuid4().hex, ray_address, ExitStack()
        self.close = stack.close
        if ray_address:
            self._ray = stack.enter_context(ray_cluster(ray_address))
            # In a list, Ray hands over the reference, so that a worker fetches it only once.
            self._setup: Any = [self._ray.put(setup)]
            return
        self._setup, threads = setup, threads or usable_cores()
        # Threads share each floor's table of distances, which is safe once it is full.
        if threads > 1 and not all(measure_all(CompiledEnv(c).sim.traffic) for c in setup.configs):
            log.warning("playing on one core: this floor is too large for threads to share")
            threads = 1
        self._pool = ThreadPoolExecutor(threads, "rmfs-gym evolution")
        stack.callback(self._pool.shutdown, cancel_futures=True)

    def play(self, trials: Sequence[Trial]) -> list[tuple[float, int]]:
        """Each trial's cost and steps."""
        if not self._address:
            return list(self._pool.map(lambda t: _play(self._run, self._setup, [t])[0], trials))
        cores = max(int(self._ray.cluster_resources().get("CPU", 1)), 1)
        size = math.ceil(len(trials) / (SHARES_PER_CORE * cores))
        starts = range(0, len(trials), size)
        tasks = {at: (self._run, self._setup, trials[at : at + size]) for at in starts}
        played = dict(on_ray(_play, tasks, self._address))
        return [outcome for start in starts for outcome in played[start]]


_own = threading.local()  # a thread's or a Ray worker's envs, for the latest run


def _play(run: str, setup: Any, trials: Sequence[Trial]) -> list[tuple[float, int]]:
    if getattr(_own, "run", None) != run:
        _own.setup = (
            setup if isinstance(setup, TrialSetup) else import_extra("ray", "ray").get(setup[0])
        )
        _own.envs = [CompiledEnv(config) for config in _own.setup.configs]
        rows = max(len(env.sim.rows) for env in _own.envs)
        _own.scorer, _own.run = Scorer.of(_own.setup.heads(trials[0].parameters), rows), run
    outcomes = []
    for trial in trials:
        _own.scorer.load(_own.setup.heads(trial.parameters))
        outcomes.append(_own.envs[trial.config].play(_own.scorer, trial.seed))
    return outcomes
