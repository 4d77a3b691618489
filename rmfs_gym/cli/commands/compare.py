"""Play several policies on the same instances."""

import json
import logging
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec

from rmfs_gym.cli import flags
from rmfs_gym.cli.output import output_to_stderr
from rmfs_gym.errors import InputError
from rmfs_gym.files import check_writable

log = logging.getLogger(__name__)

RESUMES = True
EXAMPLE = """
rmfs-gym compare --policies regret,priority,mine:policy --robots 8
rmfs-gym compare --policies nearest,model.zip --sweep robots=6,12,24
"""
DEFAULT_POLICIES = ("random", "fifo", "ssia", "lookahead", "regret", "regret-replan", "nearest")


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--policies",
        action=flags.Joined,
        metavar="NAMES",
        help=f"separated by commas; each is {flags.POLICY_HELP} (default: the quick dispatchers)",
    )
    parser.add_argument(
        "--episodes", type=flags.whole, default=20, metavar="N", help="per policy (default: 20)"
    )
    flags.add_seed(parser, "the first instance's seed")
    parser.add_argument(
        "--reference",
        metavar="NAME",
        help="gaps are to this policy (default: regret, or the first)",
    )
    parser.add_argument(
        "--by",
        default="cost",
        metavar="FIGURE",
        help="gaps are in this figure, such as lead_time or episode_return (default: cost)",
    )
    parser.add_argument(
        "--sizes",
        action=flags.Joined,
        help="each orders/stations/robots, separated by commas, or paper for its 24",
    )
    parser.add_argument(
        "--sweep",
        type=flags.swept,
        action="extend",
        nargs="+",
        metavar="KEYWORD=VALUES",
        help="compare at each value, as in robots=4,8,12; several give every combination",
    )
    flags.add_step_limit(parser)
    flags.add_warm_up(parser)
    parser.add_argument("--check", action="store_true", help="have the checker test every schedule")
    parser.add_argument("--csv", metavar="FILE", help="save the table")
    parser.add_argument("--plot", metavar="FILE", help="save a plot of the gaps")
    parser.add_argument("--out", metavar="FOLDER", help="save all results here, and resume from it")
    flags.add_json(parser)
    flags.add_workers(parser)
    flags.add_env(parser)


def main(options: Namespace) -> None:
    from rmfs_gym.evaluation.compare import compare
    from rmfs_gym.pictures.canvas import check_picture_path

    if options.csv:
        check_writable(options.csv)
    if options.plot:
        check_picture_path(options.plot)
    if options.sweep and len(dict(options.sweep)) < len(options.sweep):
        raise InputError("--sweep names a keyword twice: give its values in one list")
    names = ["episodes", "seed", "reference", "by", "sizes", "max_episode_steps", "check"]
    names += ["warm_up", "workers", "ray_address", "out"]
    with output_to_stderr():
        comparison = compare(
            _default_policies() if options.policies is None else options.policies,
            options.env,
            sweep=dict(options.sweep) if options.sweep else None,
            progress=True,
            **{name: getattr(options, name) for name in names},
            **flags.flag_keywords(options),
        )
    if options.json:
        print(json.dumps(comparison.to_dict()))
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
