"""Several policies on the same instances."""

import dataclasses
import itertools
import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rmfs_gym import __version__
from rmfs_gym.errors import InputError, brief, refuse, whole_number
from rmfs_gym.evaluation import paper
from rmfs_gym.evaluation.comparison.comparison import Comparison
from rmfs_gym.evaluation.comparison.sweep import Sweep
from rmfs_gym.evaluation.contestant import Contestant, describe_rules, labelled
from rmfs_gym.evaluation.figures import checked_figure
from rmfs_gym.evaluation.policies import split_spec
from rmfs_gym.evaluation.running.arena import Arena, as_json
from rmfs_gym.evaluation.running.jobs import Job
from rmfs_gym.evaluation.running.runner import Runner
from rmfs_gym.files import FilePath, check_writable, write_json
from rmfs_gym.registration import DEFAULT_ID
from rmfs_gym.sim.instances.random import VALIDATION_SEEDS

__all__ = ["Comparison", "Sweep", "compare", "evaluation_seeds"]

log = logging.getLogger(__name__)

MAX_EPISODES = 1_000_000
MAX_POINTS = 1000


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
    check: bool = False,
    workers: int | None = 1,
    ray_address: str | None = None,
    out: FilePath | None = None,
    progress: bool = False,
    **keywords: Any,
) -> Any:
    """Play the seeds from `seed` on with each policy, in `gym.make(env_id, **keywords)`.

    `policies` is a list, or a dict by label, of anything that `make_policy` takes. Gaps are in the
    figure `by`, and to `reference`, which defaults to `regret`, or else the first. `check` has the
    checker test every schedule. With `out`, results are saved in that folder, and an interrupted
    call resumes from it.

    Returns a `Comparison`. With `sizes`, such as `["50/3/6", "200/3/12"]`, or with `sweep`, such
    as `{"robots": [4, 8]}`, it returns a `Sweep`: a comparison for each combination.
    """
    sources = labelled(policies)
    if not sources:
        raise InputError("name at least one policy")
    reference = str(reference or ("regret" if "regret" in sources else next(iter(sources))))
    if reference not in sources:
        raise InputError(f"the reference {brief(reference)} is not among {', '.join(sources)}")
    by = checked_figure(by)
    seeds = list(evaluation_seeds(seed, whole_number("episodes", episodes, 1, MAX_EPISODES)))
    folder = None if out is None else Path(out)
    if folder:
        check_writable(folder / "comparison.json")
    points = _points(sizes, sweep, keywords)
    arenas = [Arena.of(env_id, keywords | changes, max_episode_steps) for _, changes in points]
    contestants = [Contestant.of(label, source) for label, source in sources.items()]
    for contestant in contestants:
        contestant.announce_rules(arenas[0].config)
    jobs = [Job(c, a, s, check, figure=by) for a in arenas for s in seeds for c in contestants]
    finished = Runner(workers, ray_address, folder, progress).run(jobs)
    if any(outcome.result.hidden_share for outcome in finished):
        log.warning('the table hid tasks, which handicaps policies unequally: use max_tasks="auto"')
    outcomes = iter(finished)

    ending = f"; seeds {seeds[0]} to {seeds[-1]}; rmfs-gym {__version__}"
    comparisons = []
    for arena in arenas:
        played = [[next(outcomes).result for _ in contestants] for _ in seeds]
        results = {label: [row[i] for row in played] for i, label in enumerate(sources)}
        rules = {each.label: each.changed_rules(arena.config) for each in contestants}
        about = by, env_id, arena.recorded(), __version__
        comparisons.append(
            Comparison(results, seeds, reference, rules, arena.describe() + ending, *about)
        )
    report: Comparison | Sweep = comparisons[0]
    if sizes is not None or sweep is not None:
        varied = {name for _, changes in points for name in changes}
        shared = {name: v for name, v in arenas[0].recorded().items() if name not in varied}
        title = ", ".join(filter(None, [env_id, describe_rules(shared)])) + ending
        priced = all(arena.config.scenario.constants.cost_per_robot_hour for arena in arenas)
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
    )


def evaluation_seeds(first: int, count: int) -> range:
    """Seeds below those that training and validation use."""
    first = whole_number("seed", first, 0, VALIDATION_SEEDS - count)
    return range(first, first + count)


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
    for spec in sizes.split(",") if isinstance(sizes, str) else sizes:
        text = "/".join(map(str, spec)) if isinstance(spec, tuple | list) else str(spec).strip()
        name, settings = split_spec(text)
        for size in paper.size_keywords(name):
            shown = str(paper.Size(*(size[part] for part in paper.Size._fields)))
            axis.append((shown + text.removeprefix(name), size | settings))
    return axis
