"""The episodes of one generation of evolution, played on this machine's cores or on Ray."""

import logging
import math
import threading
import uuid
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from rmfs_gym.agents.play import Stage
from rmfs_gym.agents.scorer import Head, Scaling, Scorer, head_shapes
from rmfs_gym.compiled.bundle import Array
from rmfs_gym.env.batch.crew import usable_cores
from rmfs_gym.env.config import Config
from rmfs_gym.errors import InputError, RunError, import_extra
from rmfs_gym.sim.routing.paths import measure_all
from rmfs_gym.sim.sizes import table_size

log = logging.getLogger(__name__)

RAY_RETRIES = 5
# So that a core with short episodes does not wait long for one with long ones.
SHARES_PER_CORE = 4


class Genome:
    """The weights of each head as one row of numbers, for scaled features."""

    def __init__(self, width: int, scalings: Sequence[Scaling]) -> None:
        self.scalings = scalings
        self.shapes = head_shapes(width, len(scalings[0].row_mean), len(scalings[0].context_mean))

    def flat(self, heads: Sequence[Head]) -> Array:
        return np.stack([np.hstack([head[name].ravel() for name in self.shapes]) for head in heads])

    def heads(self, parameters: Array) -> list[Head]:
        """For raw features."""
        heads: list[Head] = []
        for flat, scaling in zip(parameters, self.scalings, strict=True):
            head, start = {}, 0
            for name, shape in self.shapes.items():
                head[name] = flat[start : start + math.prod(shape)].reshape(shape)
                start += math.prod(shape)
            heads.append(scaling.fold_into(head))
        return heads


class Trial(NamedTuple):
    config: int
    seed: int
    parameters: Array


class Player:
    """Plays trials, on simulations of its own."""

    def __init__(self, configs: Sequence[Config], genome: Genome) -> None:
        self._genome = genome
        self.stages = [Stage(config) for config in configs]
        rows = max(table_size(*config) for config in configs)
        blank = {name: np.zeros(shape) for name, shape in genome.shapes.items()}
        self._scorer = Scorer.of([blank], rows)

    def play(self, trial: Trial) -> tuple[float, int]:
        self._scorer.load(self._genome.heads(trial.parameters))
        return self.stages[trial.config].play(self._scorer, trial.seed)


class Threads:
    """Compiled episodes do not hold Python's lock, so threads use all cores and start at once."""

    def __init__(self, configs: Sequence[Config], genome: Genome, workers: int | None) -> None:
        self._setup, self._own = (configs, genome), threading.local()
        workers = workers or usable_cores()
        # Threads share each floor's table of distances, which is safe once it is full.
        if workers > 1 and not all(measure_all(Stage(config).sim.traffic) for config in configs):
            log.warning("playing on one core: this floor is too large for threads to share")
            workers = 1
        self._pool = ThreadPoolExecutor(workers, "rmfs-gym evolution")

    def play(self, trials: Sequence[Trial]) -> list[tuple[float, int]]:
        return list(self._pool.map(self._play, trials))

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _play(self, trial: Trial) -> tuple[float, int]:
        if not hasattr(self._own, "player"):
            self._own.player = Player(*self._setup)
        player: Player = self._own.player
        return player.play(trial)


class Cluster:
    """Ray plays a lost worker's trials again, elsewhere."""

    def __init__(self, configs: Sequence[Config], genome: Genome, address: str) -> None:
        ray = self._ray = import_extra("ray", "ray")
        self._is_ours = not ray.is_initialized()
        try:
            if self._is_ours:
                ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
        except (ConnectionError, ValueError, ray.exceptions.RayError) as error:
            raise InputError(f"cannot reach a Ray cluster at {address}: {error}") from error
        # In a list, Ray hands over the reference, so that a worker fetches the setup only once.
        self._run, self._setup = uuid.uuid4().hex, [ray.put((configs, genome))]
        self._remote = ray.remote(max_retries=RAY_RETRIES)(play_trials)

    def play(self, trials: Sequence[Trial]) -> list[tuple[float, int]]:
        ray = self._ray
        cores = max(int(ray.cluster_resources().get("CPU", 1)), 1)
        size = math.ceil(len(trials) / (SHARES_PER_CORE * cores))
        shares = [trials[start : start + size] for start in range(0, len(trials), size)]
        try:
            played = ray.get([self._remote.remote(self._run, self._setup, each) for each in shares])
        except ray.exceptions.RayError as error:
            cause = getattr(error, "cause", error)
            raise RunError(
                f"an episode failed on the Ray cluster, and the same command resumes: {cause}"
            ) from error
        return [outcome for share in played for outcome in share]

    def close(self) -> None:
        if self._is_ours:
            self._ray.shutdown()


_players: dict[str, Player] = {}  # in a Ray worker: that of the latest run


def play_trials(run: str, setup: list[object], trials: Sequence[Trial]) -> list[tuple[float, int]]:
    if run not in _players:
        _players.clear()
        _players[run] = Player(*import_extra("ray", "ray").get(setup[0]))
    return [_players[run].play(trial) for trial in trials]
