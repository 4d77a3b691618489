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
from rmfs_gym.evaluation.benchmarking.replay import factory_of, replay, same_cost
from rmfs_gym.evaluation.benchmarking.report import FORMAT, RESULT_FILE, Benchmark
from rmfs_gym.evaluation.benchmarking.several import KIND, Benchmarks
from rmfs_gym.evaluation.benchmarking.standings import PolicyRun, Standings
from rmfs_gym.evaluation.benchmarking.suites import VERSIONS, Suite, suite_named
from rmfs_gym.files import FilePath, read_json

log = logging.getLogger(__name__)

# What a policy's summary holds whatever the references are.
ITS_OWN = ("track", "cost", "instances", "decision_time", "offline", "runs", "illegal_actions")


def verify_benchmark(path: FilePath) -> Any:
    """Replay a result file, or those in a folder, and return the report as it stands today.

    Raises RuntimeError if a cost or a table in it is not what its actions give. No code of the
    policy runs, so nothing shows how long it took to decide, or what it looked at.
    """
    files = [Path(path)]
    if files[0].is_dir():
        names = (RESULT_FILE, *(f"{suite}/{RESULT_FILE}" for suite in VERSIONS))
        files = [Path(path, name) for name in names if Path(path, name).exists()]
    reports, failures = [], None
    for file in files or [Path(path, RESULT_FILE)]:
        try:
            several = read_json(file, KIND, FORMAT)
            documents, failures = list(several["suites"].values()), dict(several["failures"])
        except (InputError, KeyError, AttributeError, TypeError, ValueError):
            documents = [read_json(file, "benchmark", FORMAT)]
        reports += [_verified(file, document) for document in documents]
    is_single = len(reports) == 1 and failures is None
    return reports[0] if is_single else Benchmarks(reports, failures or {})


def _verified(file: Path, document: dict[str, Any]) -> Benchmark:
    try:
        suite = suite_named(document["suite"])
        entries = {
            label: [PolicyRun(**run) for run in runs] for label, runs in document["runs"].items()
        }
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


def _faults(suite: Suite, label: str, run: PolicyRun, entry_track: str) -> Iterator[str]:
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
            replayed = replay(factory_of(suite, setup), run.rules, seed, actions)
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
