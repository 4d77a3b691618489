"""The commands and their flags. Every keyword of the env becomes a flag."""

import argparse
import dataclasses
import os
from collections.abc import Iterable
from typing import Any

from rmfs_gym import __version__
from rmfs_gym.agents.settings import Training
from rmfs_gym.readers.file_options import DataFiles
from rmfs_gym.registration import DEFAULT_ID, IDS
from rmfs_gym.warehouse.constants import CONSTANT_GROUPS
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.options import Options
from rmfs_gym.warehouse.recipe import Recipe
from rmfs_gym.warehouse.rules import Rules

INSTANCE_GROUPS = (Recipe, Layout, *CONSTANT_GROUPS, DataFiles)
POLICY_HELP = (
    "a name (random, fifo, nearest, ssia, lookahead, regret, regret-replan, lkh, pyvrp, qin, "
    "memetic, paper, ppo, learned, integrated), a trained policy's file or module:attribute; "
    "add +key=value for a parameter or a rule, as in regret+k=3"
)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "rmfs-gym", description="Simulate, compare and train dispatchers for warehouse robots."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add in (_run, _compare, _reproduce, _train, _generate, _check, _show):
        # Abbreviations would turn into promises that a later flag could break.
        about: dict[str, Any] = {
            "help": add.__doc__,
            "description": add.__doc__,
            "allow_abbrev": False,
        }
        add(commands.add_parser(add.__name__.lstrip("_"), **about))
    return parser


def given(options: argparse.Namespace, groups: Iterable[type[Options]]) -> dict[str, Any]:
    """The keywords of these groups that the user has set."""
    names = [name for group in groups for name in group.names()]
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def _run(parser: argparse.ArgumentParser) -> None:
    """Play one episode and print its figures."""
    parser.add_argument("--policy", default="regret", help=POLICY_HELP + " (default: regret)")
    _add_seed(parser, "the instance's seed")
    parser.add_argument("--schedule", metavar="FILE", help="save the schedule as JSON")
    _add_json(parser)
    _add_env(parser)


def _compare(parser: argparse.ArgumentParser) -> None:
    """Play several policies on the same instances."""
    parser.add_argument(
        "--policies",
        help=f"separated by commas; each is {POLICY_HELP} (default: the quick dispatchers)",
    )
    parser.add_argument("--episodes", type=int, default=20, help="per policy (default: 20)")
    _add_seed(parser, "the first instance's seed")
    parser.add_argument(
        "--reference", help="gaps are to this policy (default: regret, or the first)"
    )
    parser.add_argument("--check", action="store_true", help="have the checker test every schedule")
    parser.add_argument("--csv", metavar="FILE", help="save the table")
    parser.add_argument("--plot", metavar="FILE", help="save a plot of the gaps")
    parser.add_argument("--out", metavar="FOLDER", help="save all results here, and resume from it")
    _add_json(parser)
    _add_workers(parser)
    _add_env(parser)


def _reproduce(parser: argparse.ArgumentParser) -> None:
    """Rebuild the paper's Tables 3 to 5 and Figure 8, beside the published figures."""
    parser.add_argument(
        "--out", metavar="FOLDER", default="reproduction", help="(default: reproduction)"
    )
    parser.add_argument(
        "--quick", action="store_true", help="sizes up to 200 orders, and 3 s for memetic"
    )
    parser.add_argument("--episodes", type=int, help="for each size (default: 3, or 1 if quick)")
    parser.add_argument(
        "--memetic-episodes", type=int, default=1, help="the same, for memetic (default: 1)"
    )
    parser.add_argument("--policies", help="only these methods and regret, separated by commas")
    _add_seed(parser, "the first instance's seed")
    _add_json(parser)
    _add_workers(parser)


def _train(parser: argparse.ArgumentParser) -> None:
    """Train a policy. The same command resumes an interrupted run."""
    parser.add_argument("--out", metavar="FOLDER", default="runs/mine", help="(default: runs/mine)")
    _add_json(parser)
    _add_options(parser, [Training])
    _add_env(parser)


def _generate(parser: argparse.ArgumentParser) -> None:
    """Write an instance file."""
    parser.add_argument("file", nargs="?", metavar="FILE", help="the same as --out")
    parser.add_argument("--out", metavar="FILE", help="(default: instance.json)")
    _add_seed(parser, "the instance's seed")
    _add_json(parser)
    _add_env(parser)


def _check(parser: argparse.ArgumentParser) -> None:
    """Test a schedule against every rule of the model. Exits with 1 if one is broken."""
    parser.add_argument("schedule", help="a file from `run --schedule`")
    _add_json(parser)


def _show(parser: argparse.ArgumentParser) -> None:
    """Draw a schedule: the pictures named, or else all three."""
    parser.add_argument("schedule", help="a file from `run --schedule`")
    parser.add_argument("--out", metavar="FOLDER", help="for all three (default: beside the file)")
    parser.add_argument("--animation", metavar="FILE", help="a GIF")
    parser.add_argument("--gantt", metavar="FILE", help="a Gantt chart of robots and pickers")
    parser.add_argument("--heatmap", metavar="FILE", help="a heat map of traffic")
    parser.add_argument("--start", type=float, default=0.0, help="of the animation, in seconds")
    parser.add_argument("--end", type=float, help="of the animation (default: the schedule's)")
    parser.add_argument("--frames", type=int, default=400, help="of the animation (default: 400)")


def _add_seed(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--seed", type=int, default=0, help=f"{meaning} (default: 0)")


def _add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON alone")


def _add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, help="processes (default: all cores)")
    parser.add_argument("--ray-address", metavar="ADDRESS", help="run on this Ray cluster instead")


def _add_env(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--env", default=DEFAULT_ID, choices=IDS, help=f"(default: {DEFAULT_ID})")
    parser.add_argument("--instance", metavar="FILE", help="a file from `generate`")
    _add_options(parser, (*INSTANCE_GROUPS, Rules))


def _add_options(parser: argparse.ArgumentParser, groups: Iterable[type[Options]]) -> None:
    for group in groups:
        section = parser.add_argument_group((group.__doc__ or "").rstrip("."))
        for field in dataclasses.fields(group):
            kind, choices = field.metadata["kind"], field.metadata["choices"]
            text = field.metadata["help"].replace("`", "")
            if field.default is not None and field.default is not False:
                text += f" (default: {field.default})"
            details: dict[str, Any] = {"type": kind, "metavar": "TEXT" if kind is str else "N"}
            if kind is bool:
                details = {"action": argparse.BooleanOptionalAction}
            elif kind is os.PathLike:
                details = {"metavar": "FILE"}
            elif choices:
                details = {"choices": choices}
            section.add_argument("--" + field.name.replace("_", "-"), help=text, **details)
