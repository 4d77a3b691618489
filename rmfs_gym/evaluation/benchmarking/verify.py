"""Testing a result file: its actions must give its costs, and those its tables."""

import json
import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rmfs_gym.errors import InputError, RunError, brief
from rmfs_gym.evaluation.benchmarking.entry import track_in
from rmfs_gym.evaluation.benchmarking.references import References
from rmfs_gym.evaluation.benchmarking.replay import arena_of, replay, same_cost
from rmfs_gym.evaluation.benchmarking.report import FORMAT, RESULT_FILE, Benchmark
from rmfs_gym.evaluation.benchmarking.standings import Run, Standings
from rmfs_gym.evaluation.benchmarking.suites import Suite, suite_named
from rmfs_gym.files import FilePath, read_json

log = logging.getLogger(__name__)

# What a policy's summary holds whatever the references are.
ITS_OWN = ("track", "cost", "instances", "decision_time", "offline", "runs", "illegal_actions")


def verify_benchmark(path: FilePath) -> Benchmark:
    """Replay a result file, or the one in a folder, and return its report as it stands today.

    Raises RuntimeError if a cost or a table in it is not what its actions give. No code of the
    policy runs, so nothing shows how long it took to decide, or what it looked at.
    """
    file = Path(path, RESULT_FILE) if Path(path).is_dir() else Path(path)
    document = read_json(file, "benchmark", FORMAT)
    try:
        suite = suite_named(document["suite"])
        entries = {label: [Run(**run) for run in runs] for label, runs in document["runs"].items()}
        references = References.load(suite)
        is_current = document["references"] == references.digest()
        named = [n for n in document["entered"] if is_current or n in references.policies | entries]
        for label, runs in entries.items():
            for run in runs:
                if fault := next(_faults(suite, label, run, runs[0].track), None):
                    raise RunError(f"{file} fails verification: {label} {fault}")
        report = Benchmark(Standings(references, entries), named)
        stated, true = _comparable(document, json.loads(json.dumps(report.to_dict())), is_current)
    except (KeyError, TypeError, AttributeError, IndexError, ValueError, ArithmeticError) as error:
        detail = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file} is not a usable benchmark result: {detail}") from error
    if fault := next(_differences(stated, true, ()), None):
        raise RunError(f"{file} fails verification: {fault}")
    if not is_current:
        log.warning(
            "%s was made with other references, so its costs are verified, but not its gaps and "
            "ranks: use those of this report",
            file,
        )
    return report


def _faults(suite: Suite, label: str, run: Run, entry_track: str) -> Iterator[str]:
    instances, illegal = suite.instances(), 0
    if not len(run.costs) == len(run.actions) == len(instances):
        yield f"does not have one episode for each of the {len(instances)} instances"
    try:
        if not track_in(suite, label, run.rules) == run.track == entry_track:
            yield f"plays by rules that are not those of the track {brief(run.track)}"
    except InputError as error:
        yield str(error).removeprefix(f"{label} ")
    for (setup, seed), cost, actions in zip(instances, run.costs, run.actions, strict=True):
        where = f"in {setup.name}, seed {seed}"
        try:
            replayed = replay(arena_of(suite, setup), run.rules, seed, actions)
        except InputError as error:
            yield f"{where}: {error}"
            return
        if not same_cost(replayed.cost, cost):
            yield f"{where}: its actions cost {replayed.cost:.6f}, and the file says {cost:.6f}"
        illegal += replayed.illegal_actions
    if illegal != run.illegal_actions:
        yield f"took {illegal} illegal actions, and the file says {run.illegal_actions}"


def _comparable(stated: dict[str, Any], true: dict[str, Any], is_current: bool) -> list[Any]:
    if is_current:
        return [{k: doc[k] for k in ("policies", "scenarios", "records")} for doc in (stated, true)]
    return [
        {label: {key: doc["policies"][label][key] for key in ITS_OWN} for label in true["runs"]}
        for doc in (stated, true)
    ]


def _differences(stated: Any, true: Any, place: tuple[Any, ...]) -> Iterator[str]:
    name = "/".join(map(str, place))
    if isinstance(true, list) and isinstance(stated, list):
        stated, true = dict(enumerate(stated)), dict(enumerate(true))
    if isinstance(true, dict) and isinstance(stated, dict):
        for key in stated.keys() ^ true.keys():
            yield f"{name} should {'have' if key in true else 'not have'} {brief(key)}"
        for key in true:
            yield from _differences(stated.get(key), true[key], (*place, key))
    elif isinstance(true, float) and isinstance(stated, float):
        if not math.isclose(stated, true, rel_tol=1e-7, abs_tol=1e-12):
            yield f"{name} is {true}, and the file says {stated}"
    elif stated != true:
        yield f"{name} is {brief(true)}, and the file says {brief(stated)}"
