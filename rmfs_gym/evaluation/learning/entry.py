"""Entering learners in the benchmark of learning."""

import hashlib
import inspect
import logging
import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle

from rmfs_gym.errors import InputError, RunError, brief, whole_number
from rmfs_gym.evaluation.contestant import labelled
from rmfs_gym.evaluation.ids import import_attribute
from rmfs_gym.evaluation.learning.env_maker import DIVISIONS, FEATURES
from rmfs_gym.evaluation.learning.method import FORMAT, Method, load_curves
from rmfs_gym.evaluation.learning.problem import Problem
from rmfs_gym.evaluation.learning.report import RESULT_FILE, LearningBenchmark
from rmfs_gym.evaluation.learning.run import LearnerRun, RunSpec, train_and_score
from rmfs_gym.evaluation.policies.copies import by_value
from rmfs_gym.evaluation.policies.rules import SHOWING
from rmfs_gym.evaluation.running.env_factory import unlike_defaults
from rmfs_gym.evaluation.running.jobs import reason_of
from rmfs_gym.files import FilePath, check_writable, read_json, write_json
from rmfs_gym.progress import progress_bar
from rmfs_gym.registration import DEFAULT_ID, IDS
from rmfs_gym.workers import each_in_a_process, on_ray, worker_count

log = logging.getLogger(__name__)

STEPS, RUNS = 1_000_000, 5
Key = tuple[str, int]  # a learner's label, and a run's seed


def benchmark_learner(
    learner: Any,
    env_id: str = DEFAULT_ID,
    runs: int = RUNS,
    steps: float = STEPS,
    *,
    division: str | None = None,
    workers: int | None = 1,
    ray_address: str | None = None,
    out: FilePath | None = None,
    progress: bool = False,
    **keywords: Any,
) -> LearningBenchmark:
    """Train `learner` `runs` times within `steps` env steps, and score it against `priority`.

    A learner is a generator function `learner(make_envs, steps, seed)` that yields its policy as
    it learns, in any form that `compare` takes. It may be named as `module:attribute`, and a list,
    or a dict by label, enters several. `division` is `"features"` or `"raw"`: by default the
    learner's attribute of that name, or else the first. With `out`, the report is saved in that
    folder, and an interrupted call keeps the runs that it had finished.

    `keywords` change the env, which leaves our own curves out of the report.
    """
    if isinstance(steps, float) and steps.is_integer():
        steps = int(steps)
    steps, runs = whole_number("steps", steps, 1, 10**15), whole_number("runs", runs, 1, 1000)
    workers, folder = worker_count(workers), None if out is None else Path(out)
    if folder:
        check_writable(folder / RESULT_FILE)
    problem = Problem.of(env_id, keywords)
    learners = {label: _learner(label, source) for label, source in labelled(learner).items()}
    if not learners:
        raise InputError("name at least one learner")
    wanted = {
        (label, seed): RunSpec(each, problem, _division(each, division), steps, seed)
        for label, each in learners.items()
        for seed in range(runs)
    }
    files = {key: folder / "runs" / _file_name(key, wanted[key]) for key in wanted if folder}
    done = {key: _read(file) for key, file in files.items() if file.exists()}
    if done:
        log.warning("resuming: %d of %d runs are done", len(done), len(wanted))
    todo = {key: spec for key, spec in wanted.items() if key not in done}
    with progress_bar("runs", len(wanted), progress) as show:
        show(len(done))
        for key, run in _train(todo, workers, ray_address):
            done[key] = run
            if run.error:
                log.warning("run %d of %s failed: %s", run.seed, key[0], run.error)
            elif folder:
                write_json(files[key], {"format": FORMAT, "kind": "run", "run": run._asdict()})
            show(len(done))
    entered = {
        label: Method(wanted[label, 0].division, steps, [done[label, n] for n in range(runs)])
        for label in learners
    }
    report = LearningBenchmark(problem, entered, _references(problem))
    if folder:
        report.save(folder)
    return report


def _learner(label: str, source: Any) -> Any:
    learner = import_attribute(source) if isinstance(source, str) else source
    try:
        inspect.signature(learner).bind("make_envs", "steps", "seed")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{label} is no learner: that is a generator function of make_envs, steps and seed"
        ) from error
    return learner


def _division(learner: Any, asked: str | None) -> str:
    division = asked or getattr(getattr(learner, "func", learner), "division", FEATURES)
    if division not in DIVISIONS:
        raise InputError(f"division must be {' or '.join(DIVISIONS)}, not {brief(division)}")
    return str(division)


def _references(problem: Problem) -> dict[str, Method]:
    """Those of the id that poses the same problem, however it shows it."""
    bare = {name: value for name, value in problem.keywords.items() if name not in SHOWING}
    if not all(isinstance(value, str) for value in bare.values()):
        return {}
    return next((load_curves(name) for name, keywords in IDS.items() if keywords == bare), {})


def _train(
    todo: Mapping[Key, RunSpec], workers: int, address: str | None
) -> Iterator[tuple[Key, LearnerRun]]:
    tasks = {}
    if address or min(workers, len(todo)) > 1:
        try:
            tasks = {key: (_pickled(spec),) for key, spec in todo.items()}
        except Exception as error:  # pickling may raise anything
            if address:
                raise InputError(
                    f"cannot train on Ray: the learner cannot be pickled ({error})"
                ) from error
            log.warning("training in this process alone: the learner cannot be pickled (%s)", error)
    if not tasks:
        yield from ((key, train_and_score(spec)) for key, spec in todo.items())
        return
    for key, run in (
        on_ray(_train_sent, tasks, address, keep_going=True)
        if address
        else each_in_a_process(_train_sent, tasks, workers)
    ):
        yield key, LearnerRun(key[1], str(run)) if isinstance(run, RunError) else run


def _pickled(spec: RunSpec) -> bytes:
    with suppress(Exception), by_value(spec.learner):
        return bytes(cloudpickle.dumps(spec))
    return bytes(cloudpickle.dumps(spec))


def _train_sent(pickled: bytes) -> LearnerRun | RunError:
    try:
        spec = pickle.loads(pickled)
    except Exception as error:  # unpickling may raise anything
        return RunError(f"a worker cannot load the learner: {reason_of(error)}")
    return train_and_score(spec)


def _file_name(key: Key, spec: RunSpec) -> str:
    """After all that a run is known to depend on."""
    factory = spec.problem.training.factory
    rules = unlike_defaults(factory.config.rules.updated(spec.problem.id_rules))
    about = key, spec.division, spec.steps, factory.fingerprint, rules
    digest = hashlib.sha256(repr((about, _code_of(spec.learner))).encode())
    return f"{digest.hexdigest()[:24]}.json"


def _code_of(learner: Any) -> list[Any]:
    """Its file, or in a notebook its code, and the plain values that it is bound to."""
    bound: list[Any] = []
    if isinstance(learner, partial):
        bound, learner = [*learner.args, *sorted(learner.keywords.items())], learner.func
    source = Path(getattr(inspect.getmodule(learner), "__file__", None) or "")
    if not inspect.isfunction(learner):
        bound += getattr(learner, "__dict__", {}).values()
    else:
        variables, code = inspect.getclosurevars(learner), learner.__code__
        bound += [code.co_name, *(learner.__defaults__ or ()), *variables.nonlocals.values()]
        bound += variables.globals.values()
        if not source.is_file():
            bound += [code.co_code, *code.co_consts]
    return [
        *filter(_is_plain, bound),
        source.read_text("utf-8", "replace") if source.is_file() else "",
    ]


def _is_plain(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, int | float | str | bytes)


def _read(file: Path) -> LearnerRun:
    try:
        return LearnerRun(**read_json(file, "run", FORMAT)["run"])
    except (InputError, KeyError, TypeError) as error:
        raise InputError(f"cannot resume from {file} ({error}): remove that file") from error
