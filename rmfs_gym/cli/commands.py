"""What each command does. Each imports its own machinery: `check` and `show` need no Numba."""

import dataclasses
import json
import logging
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rich.console import Console

from rmfs_gym.agents.settings import Training
from rmfs_gym.cli.parser import INSTANCE_GROUPS, given
from rmfs_gym.errors import InputError, whole_number
from rmfs_gym.files import check_writable
from rmfs_gym.registration import keywords_of
from rmfs_gym.schedule.check import check_references, violations
from rmfs_gym.schedule.file import load_schedule, save_schedule
from rmfs_gym.schedule.model import parse_schedule
from rmfs_gym.schedule.picking_rules import recomputed
from rmfs_gym.warehouse.rules import Rules

log = logging.getLogger(__name__)

DEFAULT_POLICIES = ("random", "fifo", "ssia", "lookahead", "regret", "regret-replan", "nearest")
MOST_VIOLATIONS = 20
MOST_FRAMES = 5000
UNITS = {"cost": "€", "distance": "m", "conflict_detour": "m"} | dict.fromkeys(
    ("makespan", "lead_time", "conflict_delay", "decision_time", "run_time"), "s"
)
STYLES = {
    "picker_utilisation": ".1%",
    "conflict_share": ".1%",
    "decision_time": ".6f",
    "run_time": ",.3f",
}


def run(options: Namespace) -> None:
    from rmfs_gym.env.config import Config
    from rmfs_gym.env.episode import run_episode
    from rmfs_gym.env.single import RMFSEnv
    from rmfs_gym.evaluation.contestant import Contestant
    from rmfs_gym.evaluation.jobs import warm_up

    if options.schedule:
        check_writable(options.schedule)
    with _output_to_stderr():
        common = Config.of(_keywords(options))
        contestant = Contestant.of(options.policy, options.policy)
        contestant.announce_rules(common)
        env = RMFSEnv._from_config(contestant.config(common))
        warm_up(contestant.policy)
        figures = dataclasses.asdict(run_episode(env, contestant.policy, options.seed))
    if options.schedule:
        save_schedule(env.schedule(), options.schedule)
    if options.json:
        about = {"policy": options.policy, "seed": options.seed}
        _print_json("result", about | {"rules": contestant.changed_rules(common)} | figures)
        return
    print(f"{options.policy} on {common.describe()}; seed {options.seed}")
    for name, value in figures.items():
        if env.view.rules.avoids_conflicts or not name.startswith("conflict"):
            text = format(value, "," if isinstance(value, int) else STYLES.get(name, ",.2f"))
            print(f"  {name:<20}{text:>14} {UNITS.get(name, '')}".rstrip())


def compare(options: Namespace) -> None:
    from rmfs_gym.evaluation.compare import compare
    from rmfs_gym.pictures.canvas import check_picture_path

    if options.csv:
        check_writable(options.csv)
    if options.plot:
        check_picture_path(options.plot)
    names = ("episodes", "seed", "reference", "check", "workers", "ray_address", "out")
    with _output_to_stderr():
        comparison = compare(
            _default_policies() if options.policies is None else options.policies,
            progress=True,
            **{name: getattr(options, name) for name in names},
            **_keywords(options),
        )
    if options.json:
        print(json.dumps(comparison.to_dict()))
    elif sys.stdout.isatty():
        Console().print(comparison)
    else:
        print(comparison)
    if options.check:
        log.warning("the checker accepts every schedule")
    if options.csv:
        comparison.save_csv(options.csv)
    if options.plot:
        comparison.save_plot(options.plot)


def reproduce(options: Namespace) -> None:
    from rmfs_gym.evaluation.report import Report
    from rmfs_gym.evaluation.reproduce import METHODS, Study
    from rmfs_gym.evaluation.runner import Runner

    folder = Path(options.out)
    check_writable(folder / "report.md")
    study = Study(
        episodes=(1 if options.quick else 3) if options.episodes is None else options.episodes,
        memetic_episodes=options.memetic_episodes,
        seed=options.seed,
        quick=options.quick,
        methods=[name.strip() for name in options.policies.split(",")]
        if options.policies
        else METHODS,
    )
    results = study.run(Runner(options.workers, options.ray_address, folder, progress=True))
    report = Report(study, results)
    markdown = report.write(folder)
    if options.json:
        _print_json("reproduction", {"tables": [table._asdict() for table in report.tables()]})
    else:
        print(markdown)
    log.warning("the report, its CSV files and its plots are in %s", folder)


def train(options: Namespace) -> None:
    from rmfs_gym.agents.training import Course, train
    from rmfs_gym.cli.training_flags import command_of, configs_of
    from rmfs_gym.evaluation.contestant import Contestant

    training, keywords = Training(**given(options, [Training])), _keywords(options)
    with _output_to_stderr():
        course = Course(
            training,
            configs_of(training.sizes, keywords),
            teacher=Contestant.of("teacher", training.imitate).policy if training.imitate else None,
            command=command_of(training, keywords),
            identity=command_of(dataclasses.replace(training, steps=None), keywords),
        )
        summary = train(course, Path(options.out))
    if options.json:
        _print_json("training", summary)
    else:
        print(f"Compare it: rmfs-gym compare --policies regret,nearest,{options.out}")


def generate(options: Namespace) -> None:
    from rmfs_gym.env.generate import generate_instance

    if options.file and options.out:
        raise InputError("name the instance file once: as FILE or with --out")
    path = options.file or options.out or "instance.json"
    check_writable(path)
    instance = generate_instance(options.seed, **_keywords(options))
    instance.save(path)
    if options.json:
        _print_json("generated", {"file": path, "orders": len(instance.orders)})
    else:
        print(f"{path}: {instance}")


def check(options: Namespace) -> int:
    schedule = parse_schedule(load_schedule(options.schedule))
    broken, totals = violations(schedule), recomputed(schedule)
    if options.json:
        found = [violation._asdict() for violation in broken]
        _print_json("check", {"valid": not broken, **totals, "violations": found})
    elif broken:
        print(*broken[:MOST_VIOLATIONS], f"{len(broken):,} violations in all", sep="\n")
    else:
        print(
            f"valid{' and conflict-free' * schedule.conflict_free}: {len(schedule.picks):,} picks "
            f"by {totals['makespan']:,.1f} s, {totals['distance']:,.0f} m, €{totals['cost']:,.2f}"
        )
    return 1 if broken else 0


def show(options: Namespace) -> None:
    from rmfs_gym.pictures.animation import save_animation
    from rmfs_gym.pictures.canvas import check_picture_path
    from rmfs_gym.pictures.schedule_charts import save_gantt, save_heatmap

    schedule = parse_schedule(load_schedule(options.schedule))
    for violation in check_references(schedule):
        raise InputError(f"{options.schedule} cannot be drawn: {violation.message}")
    frames = whole_number("frames", options.frames, 1, MOST_FRAMES)
    animation, gantt, heatmap = paths = options.animation, options.gantt, options.heatmap
    if not any(paths):
        source = Path(options.schedule)
        stem = Path(options.out or source.parent, source.stem)
        animation, gantt, heatmap = paths = (
            f"{stem}.gif",
            f"{stem}-gantt.png",
            f"{stem}-heatmap.png",
        )
    for path in filter(None, (gantt, heatmap)):
        check_picture_path(path)
    if animation:
        check_picture_path(animation, (".gif",))
        save_animation(schedule, animation, options.start, options.end, frames)
    if gantt:
        save_gantt(schedule, gantt)
    if heatmap:
        save_heatmap(schedule, heatmap)
    print(*filter(None, paths), sep="\n")


def _keywords(options: Namespace) -> dict[str, Any]:
    instance = {"instance": options.instance} if options.instance is not None else {}
    return keywords_of(options.env, given(options, (*INSTANCE_GROUPS, Rules)) | instance)


def _default_policies() -> list[str]:
    if find_spec("elkai"):
        return [*DEFAULT_POLICIES, "lkh", "learned"]
    log.warning(
        'leaving out lkh: it needs pip install "rmfs-gym[solvers]", whose LKH-3 engine has no '
        "build for Python 3.14 or Linux on ARM"
    )
    return [*DEFAULT_POLICIES, "learned"]


def _output_to_stderr() -> redirect_stdout[Any]:
    """Whatever a user's policy prints must not end up in the JSON."""
    return redirect_stdout(sys.stderr)


def _print_json(kind: str, content: dict[str, Any]) -> None:
    print(json.dumps({"format": 1, "kind": kind} | content))
