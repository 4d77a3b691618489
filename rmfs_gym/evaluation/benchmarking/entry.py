"""Entering policies in a suite."""

import dataclasses
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from rmfs_gym.env.config import KEYWORDS
from rmfs_gym.errors import InputError, RunError
from rmfs_gym.evaluation.benchmarking.references import References
from rmfs_gym.evaluation.benchmarking.replay import arena_of, replay, same_cost
from rmfs_gym.evaluation.benchmarking.report import RESULT_FILE, Benchmark
from rmfs_gym.evaluation.benchmarking.standings import Run, Standings
from rmfs_gym.evaluation.benchmarking.suites import Suite, suite_named
from rmfs_gym.evaluation.benchmarking.tracks import DECIDING, SHOWING, track_of
from rmfs_gym.evaluation.contestant import Contestant, labelled
from rmfs_gym.evaluation.ids import spec_of
from rmfs_gym.evaluation.policies import label_of
from rmfs_gym.evaluation.running.arena import Arena
from rmfs_gym.evaluation.running.jobs import Job, Outcome
from rmfs_gym.evaluation.running.runner import Runner
from rmfs_gym.files import FilePath, check_writable
from rmfs_gym.registration import DEFAULT_ID
from rmfs_gym.warehouse.presets import PRESETS

log = logging.getLogger(__name__)

# A policy of ours that needs more seconds for a decision is not played again, even if named.
SLOW_DECISION = 2e-4


def benchmark(
    policies: Sequence[Any] | Mapping[str, Any] = (),
    suite: str = "paper",
    *,
    env_id: str = DEFAULT_ID,
    workers: int | None = 1,
    ray_address: str | None = None,
    out: FilePath | None = None,
    progress: bool = False,
) -> Benchmark:
    """Play a suite's instances with each policy, and rank them among the package's own.

    `policies` is a list, or a dict by label, of anything that `make_policy` takes. A list as a
    dict's value holds several training runs of one method, which count as one entry. Of `env_id`,
    the wrappers and the rules for policies apply. With `out`, the report is saved in that folder,
    and an interrupted call resumes from it.
    """
    chosen = suite_named(suite)
    references, sources = References.load(chosen), labelled(policies)
    folder = None if out is None else Path(out)
    if folder:
        check_writable(folder / RESULT_FILE)
    arenas, id_rules = _arenas(chosen, env_id)
    groups = {
        label: _members(chosen, label, source, id_rules)
        for label, source in sources.items()
        if not _is_known(references, label, source, env_id)
    }
    jobs = [
        Job(contestant, arenas[setup.name], seed, keeps_actions=True)
        for members in groups.values()
        for contestant in members
        for setup, seed in chosen.instances()
    ]
    outcomes = iter(Runner(workers, ray_address, folder, progress).run(jobs))
    entries = {
        label: [
            _run(chosen, each, [next(outcomes) for _ in chosen.instances()]) for each in members
        ]
        for label, members in groups.items()
    }
    report = Benchmark(Standings(references, entries), list(sources))
    if folder:
        report.save(folder)
    return report


def track_in(suite: Suite, label: str, rules: Mapping[str, Any]) -> str:
    """The scenarios of a suite agree on the rules that a policy may change."""
    tracks = [track_of(label, rules, arena_of(suite, setup).config.rules) for setup in suite.setups]
    return tracks[0]


def _arenas(suite: Suite, env_id: str) -> tuple[dict[str, Arena], dict[str, Any]]:
    """Each scenario's env, and the rules that the id sets for its policies."""
    spec = spec_of(env_id)
    keywords = PRESETS.get(spec.kwargs.get("preset", ""), {}) | spec.kwargs
    rules = {name: value for name, value in keywords.items() if name in (*DECIDING, *SHOWING)}
    dropped = [name for name in spec.kwargs if name in KEYWORDS and name not in rules]
    if dropped := dropped + ["max_episode_steps"] * bool(spec.max_episode_steps):
        log.warning(
            "the suite sets the problem, so %s of %s is left out", ", ".join(dropped), env_id
        )
    own = {name: value for name, value in spec.kwargs.items() if name not in KEYWORDS}
    bare = dataclasses.replace(spec, kwargs=own, max_episode_steps=None)
    return {setup.name: Arena.of(bare, setup.keywords) for setup in suite.setups}, rules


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


def _members(suite: Suite, label: str, source: Any, rules: Mapping[str, Any]) -> list[Contestant]:
    is_group = isinstance(source, list | tuple)
    members: list[Contestant] = []
    for each in source if is_group else [source]:
        contestant = Contestant.of(f"{label} ({label_of(each)})" if is_group else label, each)
        # A policy without a name is known by its label alone when a run resumes.
        if is_group and not contestant.spec:
            contestant = dataclasses.replace(contestant, label=f"{label} ({len(members) + 1})")
        members.append(dataclasses.replace(contestant, rules={**rules, **contestant.rules}))
    if len({track_in(suite, each.label, each.rules) for each in members}) != 1:
        raise InputError(f"{label} needs at least one run, and all its runs in one track")
    return members


def _run(suite: Suite, contestant: Contestant, outcomes: Sequence[Outcome]) -> Run:
    """The episodes, once the suite's own env has given the same cost for their actions."""
    rules, illegal = dict(contestant.rules), 0
    for (setup, seed), (result, actions, _) in zip(suite.instances(), outcomes, strict=True):
        try:
            replayed = replay(arena_of(suite, setup), rules, seed, actions or "")
            if not same_cost(replayed.cost, result.cost):
                raise InputError(f"its actions cost {replayed.cost:.2f}, not {result.cost:.2f}")
        except InputError as error:
            raise RunError(
                f"{contestant.label} did not play {setup.name}, seed {seed}, as the suite has it: "
                f"{error}. Its wrappers or its id must not change the env or cut episodes short"
            ) from error
        illegal += replayed.illegal_actions
    results = [outcome.result for outcome in outcomes]
    return Run(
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
