"""Several policies on the same instances."""

import dataclasses
import itertools
import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rmfs_gym import __version__
from rmfs_gym.env.config import KEYWORDS
from rmfs_gym.env.policy import rules_in_effect
from rmfs_gym.env.warm_up import checked_warm_up
from rmfs_gym.errors import InputError, brief, refuse, whole_number
from rmfs_gym.evaluation import paper
from rmfs_gym.evaluation.comparison.comparison import Comparison
from rmfs_gym.evaluation.comparison.sweep import Sweep
from rmfs_gym.evaluation.contestant import Contestant, labelled
from rmfs_gym.evaluation.figures import checked_figure
from rmfs_gym.evaluation.policies.names import split_spec, split_specs
from rmfs_gym.evaluation.policies.rules import describe_rules
from rmfs_gym.evaluation.running.env_factory import EnvFactory, as_json, unlike_defaults
from rmfs_gym.evaluation.running.jobs import Job
from rmfs_gym.evaluation.running.runner import Runner
from rmfs_gym.files import FilePath, check_writable, write_json
from rmfs_gym.registration import DEFAULT_ID
from rmfs_gym.sim.instances.random import VALIDATION_SEEDS
from rmfs_gym.warehouse.rules import Rules

__all__ = ["Comparison", "Sweep", "compare", "evaluation_seeds"]

log = logging.getLogger(__name__)

MAX_EPISODES = 1_000_000
MAX_POINTS = 1000
# The keywords that make an instance.
OF_INSTANCE = set(KEYWORDS) - set(Rules.names())


def compare(
    policies: Sequence[Any] | Mapping[str, Any],
    env_id: str = DEFAULT_ID,
    *,
    episodes: int = 20,
    seed: int = 0,
    reference: str | None = None,
    by: str = "cost",
    sizes: Sequence[str] | None = None,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    max_episode_steps: int | None = None,
    warm_up: float = 0,
    check: bool = False,
    workers: int | None = 1,
    ray_address: str | None = None,
    out: FilePath | None = None,
    progress: bool = False,
    **keywords: Any,
) -> Any:
    """Play the seeds from `seed` on with each policy, in `gym.make(env_id, **keywords)`.

    `policies` is a list, or a dict by label, of anything that `make_policy` takes. Gaps are in the
    figure `by`, and to `reference`, which defaults to `regret`, or else the first. Every figure
    leaves out the first `warm_up` simulated seconds. `check` has the checker test every schedule.
    With `out`, results are saved in that folder, and an interrupted call resumes from it.

    Returns a `Comparison`. With `sizes`, such as `["50/3/6", "200/3/12"]`, or with `sweep`, such
    as `{"robots": [4, 8]}`, it returns a `Sweep`: a comparison for each combination.
    """
    sources = labelled(policies)
    if not sources:
        raise InputError("name at least one policy")
    reference = str(reference or ("regret" if "regret" in sources else next(iter(sources))))
    if reference not in sources:
        raise InputError(f"the reference {brief(reference)} is not among {', '.join(sources)}")
    by, warm_up = checked_figure(by), checked_warm_up(warm_up)
    seeds = list(evaluation_seeds(seed, whole_number("episodes", episodes, 1, MAX_EPISODES)))
    folder = None if out is None else Path(out)
    if folder:
        check_writable(folder / "comparison.json")
    points = _points(sizes, sweep, keywords)
    factories = [
        EnvFactory.of(env_id, keywords | changes, max_episode_steps) for _, changes in points
    ]
    _check_sweep(factories, [changes for _, changes in points], seeds[0])
    contestants = [Contestant.of(label, source) for label, source in sources.items()]
    for contestant in contestants:
        contestant.announce_rules(factories[0].config)
    jobs = [
        Job(c, f, s, check, figure=by, warm_up=warm_up)
        for f in factories
        for s in seeds
        for c in contestants
    ]
    finished = Runner(workers, ray_address, folder, progress).run(jobs)
    if any(outcome.result.hidden_share for outcome in finished):
        log.warning('the table hid tasks, which handicaps policies unequally: use max_tasks="auto"')
    outcomes = iter(finished)

    ending = f"; seeds {seeds[0]} to {seeds[-1]}; rmfs-gym {__version__}"
    if warm_up:
        ending = f"; after a warm-up of {warm_up:,g} s{ending}"
    offline = tuple(each.label for each in contestants if each.is_offline)
    comparisons = []
    for factory in factories:
        played = [[next(outcomes).result for _ in contestants] for _ in seeds]
        results = {label: [row[i] for row in played] for i, label in enumerate(sources)}
        in_effect = rules_in_effect(factory.config)
        rules = {each.label: each.changed_rules(in_effect) for each in contestants}
        about = by, env_id, factory.recorded(), __version__, offline, warm_up
        comparisons.append(
            Comparison(results, seeds, reference, rules, factory.describe() + ending, *about)
        )
    report: Comparison | Sweep = comparisons[0]
    if sizes is not None or sweep is not None:
        varied = {name for _, changes in points for name in changes}
        shared = {name: v for name, v in factories[0].recorded().items() if name not in varied}
        title = ", ".join(filter(None, [env_id, describe_rules(shared)])) + ending
        priced = all(factory.config.scenario.constants.cost_per_robot_hour for factory in factories)
        report = Sweep([point for point, _ in points], comparisons, title, shared, priced)
    if folder:
        write_json(folder / "comparison.json", report.to_dict())
        report.save_csv(folder / "comparison.csv")
        report.save_plot(folder / "comparison.png")
    if isinstance(policies, Mapping) and isinstance(report, Comparison):
        return _by_own_keys(report, {str(key): key for key in policies})
    return report


def _by_own_keys(report: Comparison, keys: Mapping[str, Any]) -> Comparison:
    """Labels such as numbers stay what they were given as."""
    return dataclasses.replace(
        report,
        results={keys[label]: results for label, results in report.results.items()},
        rules={keys[label]: rules for label, rules in report.rules.items()},
        reference=keys[report.reference],
        offline=tuple(keys[label] for label in report.offline),
    )


def evaluation_seeds(first: int, count: int) -> range:
    """Seeds below those that training and validation use."""
    first = whole_number("seed", first, 0, VALIDATION_SEEDS - count)
    return range(first, first + count)


def _check_sweep(
    factories: Sequence[EnvFactory], points: Sequence[Mapping[str, Any]], seed: int
) -> None:
    """An id's own code may give an instance at `reset`, on which swept keywords have no effect."""
    if not (factories[0].own and points[0]):
        return
    seen: list[tuple[Any, ...]] = []
    for factory, point in zip(factories, points, strict=True):
        env = factory.make({})
        env.reset(seed=seed)
        scenarios = env.unwrapped.simulation()[1].scenario, factory.config.scenario
        if unlike_defaults(scenarios[0]) == unlike_defaults(scenarios[1]):
            continue
        fixed = {name: as_json(value) for name, value in point.items() if name in OF_INSTANCE}
        played = env.unwrapped.instance, {n: as_json(v) for n, v in point.items() if n not in fixed}
        for others, *same in seen:
            if others != fixed and tuple(same) == played:
                names = ", ".join(name for name in fixed if fixed[name] != others.get(name))
                raise InputError(
                    f"{factory.own.id} gives an instance at reset, which overrides the sweep over "  # type: ignore[union-attr]
                    f"{names}: leave one of them out"
                )
        seen.append((fixed, *played))


def _points(
    sizes: Sequence[str] | None,
    sweep: Mapping[str, Iterable[Any]] | None,
    keywords: Mapping[str, Any],
) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Each combination: as it is shown, and as keywords."""
    if sweep is not None and not (isinstance(sweep, Mapping) and sweep):
        raise InputError(f"sweep must map keywords to lists of values, not {brief(sweep)}")
    axes = {} if sizes is None else {"size": _sizes(sizes)}
    for _, size in axes.get("size", ()):
        refuse({**keywords, **(sweep or {})}, size, "sizes, which set it")
    for name, values in (sweep or {}).items():
        refuse(keywords, [name], "a sweep over it")
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"sweep needs a list of values for {name}, not {brief(values)}")
        few = itertools.islice(values, MAX_POINTS + 1)
        axes[name] = [(as_json(value), {name: value}) for value in few]
    for name, axis in axes.items():
        if not axis:
            raise InputError(f"give at least one value of {name}")
    combinations = list(itertools.islice(itertools.product(*axes.values()), MAX_POINTS + 1))
    if len(combinations) > MAX_POINTS:
        raise InputError(f"a sweep has at most {MAX_POINTS:,} combinations")
    return [
        (
            {name: shown for name, (shown, _) in zip(axes, combination, strict=True)},
            {name: value for _, changes in combination for name, value in changes.items()},
        )
        for combination in combinations
    ]


def _sizes(sizes: Sequence[Any]) -> list[tuple[Any, dict[str, Any]]]:
    axis = []
    for spec in split_specs(sizes) if isinstance(sizes, str) else sizes:
        text = "/".join(map(str, spec)) if isinstance(spec, tuple | list) else str(spec).strip()
        name, settings = split_spec(text)
        for size in paper.size_keywords(name):
            shown = str(paper.Size(*(size[part] for part in paper.Size._fields)))
            axis.append((shown + text.removeprefix(name), size | settings))
    return axis
