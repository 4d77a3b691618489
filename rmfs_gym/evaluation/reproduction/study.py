"""The experiments behind the paper's Tables 3 to 5 and Figure 8, with our own policies too."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

from rmfs_gym.env.episode import Result
from rmfs_gym.errors import InputError, MissingExtraError, brief, whole_number
from rmfs_gym.evaluation import paper
from rmfs_gym.evaluation.compare import evaluation_seeds
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.paper import Size
from rmfs_gym.evaluation.running.env_factory import EnvFactory
from rmfs_gym.evaluation.running.jobs import Job
from rmfs_gym.evaluation.running.runner import Runner
from rmfs_gym.registration import DEFAULT_ID
from rmfs_gym.warehouse.floors.floor import ONE_WAY, TWO_WAY

log = logging.getLogger(__name__)

PAPER_METHODS = ("fifo", "ssia", "lookahead", "qin", "regret", "lkh", "memetic")
DISPATCHERS = ("regret", "regret-replan", "nearest", "pyvrp", "lkh", "ppo", "learned")
ORDER_CHOOSERS = ("nearby", "memetic", "integrated")
METHODS = tuple(dict.fromkeys(PAPER_METHODS + DISPATCHERS + ORDER_CHOOSERS))
SOLVERS = ("qin", "lkh", "pyvrp")
# The paper's FIFO skips the order auction too.
SPECS = {"fifo": "fifo+order_rule=fifo", "nearby": "nearest+order_rule=nearby"}

PAPER_FLOOR = (17, 9)
LAYOUT_SIZE = Size(200, 3, 12)
FIGURE_8_SIZES = (Size(50, 3, 6), Size(100, 3, 6), Size(200, 3, 6))
FIGURE_8_METHODS = ("regret", "memetic")
FIGURE_8_LEAST_EPISODES = 3
# Each size has seeds of its own, so that instances are independent across sizes.
SEEDS_PER_SIZE = 1000
# Table 5 has one size, and regret-k is quick, so it gets this many times the episodes.
LAYOUT_REPEATS = 4
QUICK_MAX_ORDERS, QUICK_MEMETIC_SECONDS = 200, 3


class Case(NamedTuple):
    method: str
    size: Size
    lanes: str = ONE_WAY
    floor: tuple[int, int] = PAPER_FLOOR  # aisles and cross-aisles
    is_layout_study: bool = False


Results: TypeAlias = dict[Case, list[Result]]


@dataclass(frozen=True)
class Study:
    episodes: int
    solver_episodes: int
    memetic_episodes: int  # with 0, it plays for Figure 8 alone
    seed: int
    quick: bool
    methods: Sequence[str]
    fit: Mapping[str, Any]  # keywords of every instance

    def __post_init__(self) -> None:
        whole_number("episodes", self.episodes, 1, SEEDS_PER_SIZE // LAYOUT_REPEATS)
        whole_number("solver_episodes", self.solver_episodes, 1, self.episodes)
        whole_number("memetic_episodes", self.memetic_episodes, 0, self.episodes)
        evaluation_seeds(self.seed, SEEDS_PER_SIZE * len(paper.sizes()))
        if unknown := [method for method in self.methods if method not in METHODS]:
            raise InputError(f"reproduce has no {brief(unknown[0])}: use {', '.join(METHODS)}")

    def sizes(self) -> list[Size]:
        return [s for s in paper.sizes() if not self.quick or s.orders <= QUICK_MAX_ORDERS]

    def episodes_of(self, case: Case) -> int:
        """How many of the case's episodes count in the tables, Figure 8 apart."""
        if case.method == "memetic":
            return self.memetic_episodes
        if case.method in SOLVERS:
            return self.solver_episodes
        return self.episodes * (LAYOUT_REPEATS if case.is_layout_study else 1)

    @property
    def figure_8_episodes(self) -> int:
        count = self.memetic_episodes if "memetic" in self.methods else self.episodes
        return max(FIGURE_8_LEAST_EPISODES, count)

    def seeds(self, case: Case) -> range:
        count = self.episodes_of(case)
        if case.method in FIGURE_8_METHODS and case.size in FIGURE_8_SIZES:
            count = max(count, self.figure_8_episodes)
        first = self.seed + SEEDS_PER_SIZE * paper.sizes().index(case.size)
        return range(first, first + count)

    def run(self, runner: Runner) -> Results:
        @cache
        def factory(size: Size, lanes: str, floor: tuple[int, int]) -> EnvFactory:
            layout = {"lanes": lanes, "aisles": floor[0], "cross_aisles": floor[1]}
            return EnvFactory.of(DEFAULT_ID, {**size.keywords(), **layout, **self.fit})

        contestants = dict(self._contestants())
        cases = [case for case in self._cases() if case.method in contestants]
        planned = [(case, seed) for case in cases for seed in self.seeds(case)]
        jobs = [Job(contestants[case.method], factory(*case[1:4]), seed) for case, seed in planned]
        results: Results = defaultdict(list)
        for (case, _), outcome in zip(planned, runner.run(jobs), strict=True):
            results[case].append(outcome.result)
        return dict(results)

    def _contestants(self) -> Iterator[tuple[str, Contestant]]:
        specs = dict(SPECS)
        if self.quick:
            specs["memetic"] = f"memetic+time_limit={QUICK_MEMETIC_SECONDS}"
        # Regret-k is the yardstick of every table.
        for method in dict.fromkeys(["regret", *self.methods]):
            try:
                yield method, Contestant.of(method, specs.get(method, method))
            except MissingExtraError as error:
                log.warning("leaving out %s, since %s", method, error)

    def _cases(self) -> Iterator[Case]:
        for layout in paper.layouts():
            for lanes in (ONE_WAY, TWO_WAY):
                yield Case("regret", LAYOUT_SIZE, lanes, (layout.aisles, layout.cross_aisles), True)
        for size in self.sizes():
            yield Case("regret", size, TWO_WAY)
            yield from (Case(method, size) for method in METHODS)
            if size in FIGURE_8_SIZES:
                yield Case("memetic", size, TWO_WAY)
