"""What a learner trains on, and the instances and budgets at which it is scored."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rmfs_gym.env.config import Config
from rmfs_gym.errors import InputError, refuse
from rmfs_gym.evaluation.ids import plain_keywords
from rmfs_gym.evaluation.policies.rules import DECIDING, SHOWING, as_suffix, further_decisions
from rmfs_gym.evaluation.running.env_factory import EnvFactory
from rmfs_gym.registration import DEFAULT_ID
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.presets import defaults_of
from rmfs_gym.warehouse.rules import AUTO

# No suite has these seeds.
FIRST_SEED, SEEDS_PER_SETTING = 900_000, 1000
# The training setting gets instances for about this many orders, and a held-out one a third.
ORDERS, FEWEST_INSTANCES, MOST_INSTANCES = 15_000, 9, 30
# The first budget is at least this share of the last.
FIRST_BUDGET = 0.01


class Setting(NamedTuple):
    factory: EnvFactory
    seeds: range


@dataclass(frozen=True)
class Problem:
    env_id: str
    keywords: Mapping[str, Any]  # all that make the env, the id's too
    training: Setting
    held_out: Mapping[str, Setting]
    # The costs of rules, by name and setting. The runs of one process share them.
    known_costs: dict[tuple[str, str | None], list[float]] = field(default_factory=dict)

    @classmethod
    def of(cls, env_id: str, given: Mapping[str, Any]) -> "Problem":
        refuse(given, ["max_episode_steps"], "benchmark_learner, which scores whole episodes")
        keywords = plain_keywords(env_id, given)
        # How the policy is shown the problem is no part of it.
        bare = {name: value for name, value in keywords.items() if name not in SHOWING}
        factory = EnvFactory.of(DEFAULT_ID, bare)
        count = min(max(ORDERS // factory.config.scenario.orders, FEWEST_INSTANCES), MOST_INSTANCES)
        held_out = {}
        for place, (name, changes) in enumerate(_changes(bare, factory.config).items(), 1):
            with suppress(InputError):  # a file may fix what would change
                varied = EnvFactory.of(DEFAULT_ID, bare | changes | {"max_tasks": AUTO})
                held_out[name] = Setting(varied, _seeds(place, count // 3))
        return cls(env_id, keywords, Setting(factory, _seeds(0, count)), held_out)

    def priority_for(self, rules: Mapping[str, Any]) -> str:
        """The yardstick for a policy with these rules. It takes the same decisions, and in any
        case those that the env leaves to a policy."""
        own = self.training.factory.config.rules
        names = (name for name in DECIDING if name in rules and name not in further_decisions(own))
        return "priority" + as_suffix({n: rules[n] for n in names if rules[n] != getattr(own, n)})

    @property
    def id_rules(self) -> dict[str, Any]:
        """How the id shows the problem, unless the learner asks otherwise."""
        given = {name: self.keywords.get(name) for name in SHOWING}
        return {name: value for name, value in given.items() if value is not None}


def budgets_until(steps: int) -> list[int]:
    """1, 2 and 5 times the powers of ten, so that curves of any length share their points."""
    round_ones = (digit * 10**power for power in range(len(str(steps))) for digit in (1, 2, 5))
    return [*(each for each in round_ones if FIRST_BUDGET * steps <= each < steps), steps]


def _seeds(place: int, count: int) -> range:
    first = FIRST_SEED + place * SEEDS_PER_SETTING
    return range(first, first + count)


def _changes(keywords: Mapping[str, Any], config: Config) -> dict[str, dict[str, Any]]:
    """A size, two loads and a floor that training never meets."""
    scenario, preset = config.scenario, keywords.get("preset")
    given = {name: value for name, value in keywords.items() if value is not None}
    values = (defaults_of(preset, keywords) if preset else {}) | given
    layout, recipe = Layout().updated(values), scenario.recipe
    double: dict[str, Any] = {
        "orders": 2 * scenario.orders,
        "stations": 2 * scenario.stations,
        "robots": 2 * scenario.robots,
        "aisles": 2 * layout.aisles + 1,
    }
    if isinstance(rate := recipe.order_rate, tuple):
        double["order_rate"] = [(seconds, 2 * per_hour) for seconds, per_hour in rate]
    elif rate:
        double["order_rate"] = 2 * rate
    for name in ("shifts", "pick_time"):
        if isinstance(given.get(name), list | tuple):
            double[name] = 2 * list(given[name])
    return {
        "twice the size": double,
        "half the robots": {"robots": max(scenario.robots // 2, 1)},
        "longer orders": {"mean_lines": 1.5 * recipe.mean_lines, "max_lines": 2 * recipe.max_lines},
        "a deeper floor": {"cross_aisles": 2 * layout.cross_aisles + 1},
    }
