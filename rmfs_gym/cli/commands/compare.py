"""Play several policies on the same instances."""

import json
import logging
import sys
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec

from rich.console import Console

from rmfs_gym.cli.flags import (
    POLICY_HELP,
    add_env,
    add_json,
    add_seed,
    add_workers,
    env_keywords,
    whole,
)
from rmfs_gym.cli.output import output_to_stderr
from rmfs_gym.files import check_writable

log = logging.getLogger(__name__)

RESUMES = True
DEFAULT_POLICIES = ("random", "fifo", "ssia", "lookahead", "regret", "regret-replan", "nearest")


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--policies",
        help=f"separated by commas; each is {POLICY_HELP} (default: the quick dispatchers)",
    )
    parser.add_argument("--episodes", type=whole, default=20, help="per policy (default: 20)")
    add_seed(parser, "the first instance's seed")
    parser.add_argument(
        "--reference", help="gaps are to this policy (default: regret, or the first)"
    )
    parser.add_argument("--check", action="store_true", help="have the checker test every schedule")
    parser.add_argument("--csv", metavar="FILE", help="save the table")
    parser.add_argument("--plot", metavar="FILE", help="save a plot of the gaps")
    parser.add_argument("--out", metavar="FOLDER", help="save all results here, and resume from it")
    add_json(parser)
    add_workers(parser)
    add_env(parser)


def main(options: Namespace) -> None:
    from rmfs_gym.evaluation.compare import compare
    from rmfs_gym.pictures.canvas import check_picture_path

    if options.csv:
        check_writable(options.csv)
    if options.plot:
        check_picture_path(options.plot)
    names = ("episodes", "seed", "reference", "check", "workers", "ray_address", "out")
    with output_to_stderr():
        comparison = compare(
            _default_policies() if options.policies is None else options.policies,
            progress=True,
            **{name: getattr(options, name) for name in names},
            **env_keywords(options),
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


def _default_policies() -> list[str]:
    if find_spec("elkai"):
        return [*DEFAULT_POLICIES, "lkh", "learned"]
    log.warning(
        'leaving out lkh: it needs pip install "rmfs-gym[solvers]", whose LKH-3 engine has no '
        "build for Python 3.14 or Linux on ARM"
    )
    return [*DEFAULT_POLICIES, "learned"]
