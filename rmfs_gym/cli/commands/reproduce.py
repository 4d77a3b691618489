"""Rebuild the paper's Tables 3 to 5 and Figure 8, beside the published figures."""

import logging
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path

from rmfs_gym.cli.flags import Joined, add_json, add_seed, add_workers, whole
from rmfs_gym.cli.output import print_json
from rmfs_gym.files import check_writable

log = logging.getLogger(__name__)

RESUMES = True


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="FOLDER", default="reproduction", help="(default: reproduction)"
    )
    parser.add_argument(
        "--quick", action="store_true", help="sizes up to 200 orders, and 3 s for memetic"
    )
    parser.add_argument("--episodes", type=whole, help="for each size (default: 3, or 1 if quick)")
    parser.add_argument(
        "--solver-episodes", type=whole, help="the same, for qin, lkh and pyvrp (default: as many)"
    )
    parser.add_argument(
        "--memetic-episodes",
        type=whole,
        default=1,
        help="the same, for memetic, which plays at least 3 for Figure 8 (default: 1)",
    )
    parser.add_argument(
        "--fit",
        action=BooleanOptionalAction,
        default=True,
        help="play with the keywords fitted to Table 3, or else with the env's defaults",
    )
    parser.add_argument(
        "--policies",
        action=Joined,
        metavar="NAMES",
        help="only these methods and regret, separated by commas",
    )
    add_seed(parser, "the first instance's seed")
    add_json(parser)
    add_workers(parser)


def main(options: Namespace) -> None:
    from rmfs_gym.evaluation.reproduction.fit import FIT
    from rmfs_gym.evaluation.reproduction.report import Report
    from rmfs_gym.evaluation.reproduction.study import METHODS, Study
    from rmfs_gym.evaluation.running.runner import Runner

    folder = Path(options.out)
    check_writable(folder / "report.md")
    episodes = (1 if options.quick else 3) if options.episodes is None else options.episodes
    study = Study(
        episodes=episodes,
        solver_episodes=episodes if options.solver_episodes is None else options.solver_episodes,
        memetic_episodes=options.memetic_episodes,
        seed=options.seed,
        quick=options.quick,
        methods=[name.strip() for name in options.policies.split(",")]
        if options.policies
        else METHODS,
        fit=FIT if options.fit else {},
    )
    results = study.run(Runner(options.workers, options.ray_address, folder, progress=True))
    report = Report(study, results)
    markdown = report.write(folder)
    if options.json:
        print_json("reproduction", report.to_dict())
    else:
        print(report if sys.stdout.isatty() else markdown)
    log.warning("the report, its CSV files and its plots are in %s", folder)
