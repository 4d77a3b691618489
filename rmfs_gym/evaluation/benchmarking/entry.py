"""Entering policies in a suite."""

import dataclasses
import logging
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from statistics import fmean
from typing import Any

from rmfs_gym.env.config import KEYWORDS
from rmfs_gym.errors import InputError, RunError
from rmfs_gym.evaluation.benchmarking.references import References
from rmfs_gym.evaluation.benchmarking.replay import factory_of, replay, same_cost
from rmfs_gym.evaluation.benchmarking.report import RESULT_FILE, Benchmark
from rmfs_gym.evaluation.benchmarking.several import Benchmarks
from rmfs_gym.evaluation.benchmarking.standings import PolicyRun, Standings
from rmfs_gym.evaluation.benchmarking.suites import Suite, suites_named
from rmfs_gym.evaluation.benchmarking.tracks import track_of
from rmfs_gym.evaluation.contestant import Contestant, labelled
from rmfs_gym.evaluation.ids import spec_of
from rmfs_gym.evaluation.policies.forms import is_built_in, label_of
from rmfs_gym.evaluation.policies.rules import DECIDING, SHOWING, as_suffix, further_decisions
from rmfs_gym.evaluation.policies.sb3_model import ModelPolicy
from rmfs_gym.evaluation.running.env_factory import EnvFactory
from rmfs_gym.evaluation.running.jobs import Job, Outcome, reason_of
from rmfs_gym.evaluation.running.runner import Runner
from rmfs_gym.files import FilePath, check_writable
from rmfs_gym.registration import DEFAULT_ID
from rmfs_gym.warehouse.presets import PRESETS
from rmfs_gym.warehouse.rules import Rules

log = logging.getLogger(__name__)

# A policy of ours that needs more seconds for a decision is not played again, even if named.
SLOW_DECISION = 2e-4


def benchmark(
    policies: Sequence[Any] | Mapping[str, Any] = (),
    suite: str | Sequence[str] = "paper",
    *,
    env_id: str = DEFAULT_ID,
    workers: int | None = 1,
    ray_address: str | None = None,
    out: FilePath | None = None,
    progress: bool = False,
) -> Any:
    """Play a suite's instances with each policy, and rank them among the package's own.

    `policies` is a list, or a dict by label, of anything that `make_policy` takes. A list as a
    dict's value holds several training runs of one method, which count as one entry. Of `env_id`,
    the wrappers and the rules for policies apply. With `out`, the report is saved in that folder,
    and an interrupted call resumes from it.

    Returns a `Benchmark`. For `"all"` or a list of suites, it returns a mapping from each suite's
    name to one, and a policy that cannot play a suite is left out there, with the reason.
    """
    suites, sources = suites_named(suite), labelled(policies)
    folder = None if out is None else Path(out)
    if folder:
        check_writable(folder / RESULT_FILE)
    entrants = _Entrants(sources, env_id, Runner(workers, ray_address, folder, progress))
    report: Benchmark | Benchmarks
    if isinstance(suite, str) and len(suites) == 1:
        report = entrants.enter(suites[0])
    else:
        failures: dict[str, dict[str, str]] = {str(each): {} for each in suites}
        reports = [entrants.enter(each, failures[str(each)]) for each in suites]
        for label in sources:
            if all(label in reasons for reasons in failures.values()):
                raise RunError(f"{label} can play no suite: {failures[str(suites[0])][label]}")
        report = Benchmarks(reports, failures)
    if folder:
        report.save(folder)
    return report


class _Entrants:
    """The policies of one call. Each is loaded once, for all suites."""

    def __init__(self, sources: Mapping[str, Any], env_id: str, runner: Runner) -> None:
        self._sources, self._env_id, self._runner = sources, env_id, runner
        self._groups: dict[str, list[Contestant]] = {}

    def enter(self, suite: Suite, failures: dict[str, str] | None = None) -> Benchmark:
        """With `failures`, an entry's error goes there, and the other entries stand."""
        references = References.load(suite)
        labels = [
            label
            for label, source in self._sources.items()
            if not _is_known(references, label, source, self._env_id)
        ]
        for label in labels:
            self._groups[label] = self._groups.get(label) or _group(label, self._sources[label])
        entries: dict[str, list[PolicyRun]] = {}
        if failures is None:
            entries = self._play(suite, labels)
        else:
            for label in labels:
                try:
                    entries |= self._play(suite, [label])
                except Exception as error:  # a user's policy may raise anything
                    failures[label] = reason_of(error)
                    log.warning("%s cannot play %s: %s", label, suite, failures[label])
        named = [label for label in self._sources if label not in (failures or ())]
        return Benchmark(Standings(references, entries), named)

    def _play(self, suite: Suite, labels: Sequence[str]) -> dict[str, list[PolicyRun]]:
        factories, id_rules = _factories(suite, self._env_id)
        groups = {label: _admitted(suite, label, self._groups[label], id_rules) for label in labels}
        jobs = [
            Job(contestant, factories[setup.name], seed, keeps_actions=True)
            for group in groups.values()
            for contestant in group
            for setup, seed in suite.instances()
        ]
        outcomes = iter(self._runner.run(jobs, str(suite)))
        return {
            label: [
                _run(suite, each, [next(outcomes) for _ in suite.instances()]) for each in group
            ]
            for label, group in groups.items()
        }


def track_in(suite: Suite, label: str, rules: Mapping[str, Any]) -> str:
    """The scenarios of a suite agree on the rules that a policy may change."""
    tracks = [
        track_of(label, rules, factory_of(suite, setup).config.rules) for setup in suite.setups
    ]
    return tracks[0]


def _factories(suite: Suite, env_id: str) -> tuple[dict[str, EnvFactory], dict[str, Any]]:
    """Each scenario's env, and the rules that the id sets for its policies."""
    spec = spec_of(env_id)
    keywords = PRESETS.get(spec.kwargs.get("preset", ""), {}) | spec.kwargs
    rules = {name: value for name, value in keywords.items() if name in (*DECIDING, *SHOWING)}
    dropped = [name for name in spec.kwargs if name in KEYWORDS and name not in rules]
    if spec.max_episode_steps:
        dropped.append("max_episode_steps")
    if dropped:
        log.warning(
            "the suite sets the problem, so %s of %s is left out", ", ".join(dropped), env_id
        )
    own = {name: value for name, value in spec.kwargs.items() if name not in KEYWORDS}
    bare = dataclasses.replace(spec, kwargs=own, max_episode_steps=None)
    return {setup.name: EnvFactory.of(bare, setup.keywords) for setup in suite.setups}, rules


def _is_known(references: References, label: str, source: Any, env_id: str) -> bool:
    """Whether the references stand in for this policy."""
    if label not in references.policies:
        return False
    if not isinstance(source, str) or source != label:
        raise InputError(f"{label} is the name of one of our policies: choose another label")
    if env_id != DEFAULT_ID or references.policies[label].decision_time > SLOW_DECISION:
        log.warning("%s is not played: its costs on the suite come with the package", label)
        return True
    return False


def _group(label: str, source: Any) -> list[Contestant]:
    """An entry's training runs."""
    if not isinstance(source, list | tuple):
        return [Contestant.of(label, source)]
    # A policy without a name is known by its label alone when a run resumes.
    return [
        Contestant.of(f"{label} ({label_of(run) if isinstance(run, str | PathLike) else n})", run)
        for n, run in enumerate(source, 1)
    ]


def _admitted(
    suite: Suite, label: str, group: Sequence[Contestant], id_rules: Mapping[str, Any]
) -> list[Contestant]:
    """The runs, each with all the rules that it plays this suite by."""
    common = factory_of(suite, suite.setups[0]).config.rules.updated(id_rules)
    admitted = []
    for run in group:
        if not id_rules:
            run.warn_of_unknown_rules(common)
            _warn_of_further_decisions(suite, run, common)
        rules = {**id_rules, **run.changed_rules(common), **run.needed_rules(common)}
        admitted.append(dataclasses.replace(run, rules=rules, loose_rules=frozenset()))
    if len({track_in(suite, run.label, run.rules) for run in admitted}) != 1:
        raise InputError(f"{label} needs at least one run, and all its runs in one track")
    return admitted


def _warn_of_further_decisions(suite: Suite, run: Contestant, common: Rules) -> None:
    """A rule that was written to choose tasks cannot know that its rows are now orders."""
    further = further_decisions(common)
    is_told = is_built_in(run.policy) or isinstance(run.policy, ModelPolicy)
    if further and not is_told and not run.rules.keys() & further.keys():
        log.warning(
            "%s also leaves orders, pods, places and more to %s, which states no rules. If it "
            "chooses only tasks, add %s to its name, or set those as its `rules`",
            *(suite, run.label, as_suffix(further)),
        )


def _run(suite: Suite, contestant: Contestant, outcomes: Sequence[Outcome]) -> PolicyRun:
    """The episodes, once the suite's own env has given the same cost for their actions."""
    rules, illegal = dict(contestant.rules), 0
    for (setup, seed), (result, actions, _) in zip(suite.instances(), outcomes, strict=True):
        try:
            replayed = replay(factory_of(suite, setup), rules, seed, actions or "")
            if not same_cost(replayed.cost, result.cost):
                raise InputError(f"its actions cost {replayed.cost:.2f}, not {result.cost:.2f}")
        except InputError as error:
            raise RunError(
                f"{contestant.label} did not play {setup.name}, seed {seed}, as the suite has it: "
                f"{error}. Its wrappers or its id must not change the env or cut episodes short"
            ) from error
        illegal += replayed.illegal_actions
    results = [outcome.result for outcome in outcomes]
    return PolicyRun(
        source=contestant.spec or contestant.label,
        track=track_in(suite, contestant.label, rules),
        offline=contestant.is_offline,
        rules=rules,
        decision_time=fmean(result.decision_time for result in results),
        illegal_actions=illegal,
        hidden_share=fmean(result.hidden_share or 0 for result in results),
        costs=[result.cost for result in results],
        actions=[outcome.actions or "" for outcome in outcomes],
    )
